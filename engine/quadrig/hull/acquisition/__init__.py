"""Model acquisition (Sundaresan and Chellappa, section 3): a performer's body and key poses from visual hulls."""

from quadrig.hull.acquisition.footage import acquire
from quadrig.hull.acquisition.key_frames import pose_from_chains, pose_from_hull
from quadrig.hull.acquisition.measuring import Acquired, acquire_from_hulls

__all__ = ["Acquired", "acquire", "acquire_from_hulls", "pose_from_chains", "pose_from_hull"]
