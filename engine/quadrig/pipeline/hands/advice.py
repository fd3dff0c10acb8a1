"""What the report says of a performer's hands."""

import numpy as np

from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array
from quadrig.pipeline.hands.measuring import FINGER_PIXELS

_GOOD_PIXELS = 90  # of a hand's length, from which fingers are measured about as well as they can be
_MOSTLY = 0.8  # the share of frames with fingers, below which the report says why


def hand_notes(measured: Array, pixels: Array, length: float) -> list[str]:
    """Given (frames, 2) whether each hand was `measured`, and its length in the closest view; 0 if none framed it."""
    shares = measured.mean(axis=0)
    notes = [f"Fingers were measured in {shares[0]:.0%} of frames on the left and {shares[1]:.0%} on the right."]
    notes[0] += f" The hands are {100 * length:.1f} cm long." * bool(measured.any())
    notes[0] += " Elsewhere they are relaxed." if measured.any() and not measured.all() else ""
    if pixels.any() and (usual := np.median(pixels[pixels > 0])) < _GOOD_PIXELS * 0.8:
        outcome = (
            "too small for fingers, which are left relaxed" if usual < FINGER_PIXELS else "small, so fingers are rough"
        )
        notes.append(
            f"The hands are about {usual:.0f} px long in the closest view: {outcome}. For {_GOOD_PIXELS} px or more, "
            "film in 1080p or 4K, hold the camera upright, or frame the performer from the hips up."
        )
    for side, seen, sizes in zip(SIDES, measured.T, pixels.T, strict=True):
        outside, hidden = (~seen & (sizes == 0)).mean(), (~seen & (sizes >= FINGER_PIXELS)).mean()
        if outside + hidden > 1 - _MOSTLY:
            reason = "partly or wholly outside the picture" if outside > hidden else "hidden or blurred"
            remedy = "Leave room for the hands" if outside > hidden else "Add light, or a camera on that side"
            notes.append(f"The {side.lower()} hand is often {reason}. {remedy}.")
    return notes
