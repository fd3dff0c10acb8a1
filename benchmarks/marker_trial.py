"""Canton-Ferrer's synthetic protocol, in memory: a clip, four cameras, and a faulty detector."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from quadrig.body import kinematics
from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX
from quadrig.core.arrays import Array
from quadrig.core.progress import silent
from quadrig.formats.motion.marker_layout import read_layout
from quadrig.methods import markers
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.published_tracker import PublishedTracker, process_noise
from quadrig.pipeline.clip_fit import LIMB_JOINTS
from quadrig.pipeline.tracking import run_tracker
from quadrig.settings import Settings
from quadrig.solvers.particle_filter import Annealing
from quadrig.synthesis.detector import detect
from quadrig.synthesis.recipe import Recipe
from quadrig.synthesis.scene import Scene, read_performance, stage

PROTOCOL = Recipe(detection_rate=0.85, false_positives=20, noise=20)
_performance = cache(read_performance)


@dataclass(frozen=True)
class Trial:
    """A synthetic scene and its marker detections."""

    scene: Scene
    detections: Detections

    @classmethod
    def of(cls, data: Path, clip: str, **changes: object) -> "Trial":
        """The protocol on one of the shared clips, with some of the recipe changed."""
        recipe = replace(PROTOCOL, **changes)  # type: ignore[arg-type]
        scene = stage(_performance(data / "motion" / f"{clip}.bvh"), recipe)
        return cls(scene, Detections.of(scene.cameras, detect(scene, recipe)[0], recipe.fps))

    def solve(self, as_published: bool = False) -> Array:
        """(frames, joints) millimetres of error for the whole method, which is given no ground truth."""
        solved = self._solved(as_published=True) if as_published else self.by_default
        return self._errors(solved[0].body, solved[1]) if solved else np.full((1, 1), np.inf)

    def filter_alone(self, layers: int, particles: int) -> Array:
        """The same for the paper's filter, which never re-initialises.

        Its body, first pose and covariance are those that the default found from the same detections, not the truth's.
        """
        if self.by_default is None:
            return np.full((1, 1), np.inf)
        (model, poses, _), random = self.by_default, np.random.default_rng(0)
        spread = process_noise(poses, self.detections.fps)
        tracker = PublishedTracker(model, poses[0], random, Annealing(layers, particles), spread, np.inf)
        estimates = run_tracker(tracker, self.detections.instants(range(len(poses))))
        return self._errors(model.body, np.array([estimate.pose for _, estimate in estimates]))

    @cached_property
    def by_default(self) -> tuple[MarkerModel, Array, Array] | None:
        """The default method's solve."""
        return self._solved(as_published=False)

    def _solved(self, as_published: bool) -> tuple[MarkerModel, Array, Array] | None:
        settings = Settings(method="markers", as_published=as_published)
        return markers.solve(self.detections, read_layout(None), settings, silent)

    def _errors(self, body: Body, poses: Array) -> Array:
        offsets = kinematics.forward(body, poses).positions - self.scene.posed.positions
        return 1000 * np.linalg.norm(offsets[:, [INDEX[name] for name in LIMB_JOINTS]], axis=-1)


def mmta(errors: Array) -> float:
    """The percentage of errors under 100 mm."""
    return 100 * float((errors < 100).mean())
