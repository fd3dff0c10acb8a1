"""The two interleaved particle filters of Wang et al.: the end-effectors first, then the full pose."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quadrig.body import kinematics
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.hull.tracking.crop_cache import CropCache, Crops
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.matching import FitScore, Matcher
from quadrig.hull.tracking.passes import FrameEstimate, NewTracker, Track
from quadrig.methods.limbs import outline_fit
from quadrig.methods.limbs.appearance import Appearance
from quadrig.methods.limbs.cones import LIMB_ENDS, Cones
from quadrig.methods.limbs.dynamics import Dynamics, limb_states
from quadrig.methods.limbs.edge_view import EdgeImage, EdgeView, ImageCost
from quadrig.methods.limbs.effector_cue import EffectorTargets
from quadrig.methods.limbs.effectors import Effectors
from quadrig.methods.limbs.roi_cache import RoiCache
from quadrig.pipeline.tracking import run_tracker, track_both_ways
from quadrig.settings import Settings
from quadrig.solvers import least_squares
from quadrig.solvers.kalman import KalmanState
from quadrig.solvers.particle_filter import Annealing
from quadrig.solvers.pose_filter import BatchCost, PoseFilter

_PUBLISHED = Annealing(layers=1, particles=1000, survival=None)  # the paper does not say how many it used
_ANNEALED = Annealing(layers=2, particles=200, survival=0.15)
_LIMB_SHARE = 0.6  # fraction of the pose's layers and particles for an end-effector, with its five degrees of freedom
_MAX_ENERGY_RISE = 0.5  # template energy: more than a correct limb's varies as it turns and blurs
_REACH = 0.05  # metres searched on each side of the outline


@dataclass(frozen=True)
class Options:
    annealing: Annealing
    extended: bool  # beyond the paper: a velocity model, poses outside the prior's space, and an outline fit
    masked: bool  # whether silhouettes are used
    end_effectors: bool

    @classmethod
    def of(cls, settings: Settings, *, plates: bool) -> "Options":
        """The options for the user's settings, on a take with or without background plates."""
        default = _PUBLISHED if settings.as_published else _ANNEALED
        layers, particles = settings.layers or default.layers, settings.particles or default.particles
        annealing = Annealing(layers, particles, _ANNEALED.survival if layers > 1 else default.survival)
        return cls(annealing, not settings.as_published, plates and not settings.as_published, settings.end_effectors)


class LimbTracker:
    """One pass over `frames`, from the pose `start` in the first."""

    def __init__(
        self, fitter: SilhouetteFitter, options: Options, dynamics: Dynamics, appearance: Appearance, pool: Executor,
        random: np.random.Generator, frames: range, start: Array,
    ) -> None:  # fmt: skip
        self._fitter, self._options, self._dynamics, self._appearance = fitter, options, dynamics, appearance
        self._body, self._cache, self._pool, self._random = fitter.body, fitter.cache, pool, random
        self._frames, self._pose, self._belief = frames, start, KalmanState.at(start, fitter.cache.fps)
        self._cones, self._cooldown = Cones.of(fitter.body, extended=options.extended), np.zeros(len(LIMB_ENDS), int)
        self._next: Future[list[EdgeImage | None]] | None = None
        annealing, space, states = options.annealing, dynamics.space, limb_states(self._joints(start))
        first = start if options.extended or space is None else space.nearest(fitter.body, start[None])[0]
        self._filter = PoseFilter(fitter.body, first, annealing, random)
        layers, particles = np.ceil(_LIMB_SHARE * np.array([annealing.layers, annealing.particles]))
        reduced = replace(annealing, layers=int(layers), particles=int(particles))
        self._effectors = Effectors(fitter.body, states, appearance, reduced, random, extended=options.extended)

    def step(self, frame: int) -> FrameEstimate:
        options, effectors, belief, pose = self._options, self._effectors, self._belief, self._pose
        if frame == self._frames[0]:
            images, crops = self._fetch(frame, pose)
            self._learn(self._views(images, pose), pose, None)
            return FrameEstimate(pose, self._score(crops, pose))
        if options.extended:
            belief = belief.predicted()
            pose = belief.pose
        effectors.predict(limb_states(self._joints(pose)))
        (images, crops), views, targets = self._fetch(frame, pose), [], None
        if not (options.end_effectors and effectors.idle):
            views = self._views(images, pose)
            dynamics = self._dynamics.facing(kinematics.forward(self._body, pose[None]).rotations[0, 0])
            targets = effectors.step(views, dynamics) if options.end_effectors else None
            if options.extended:
                self._filter.reset(self._towards_targets(belief, targets))
            costs: list[BatchCost] = [ImageCost(self._cones, views), *([targets] if targets else [])]
            pose = self._filter.step(costs, dynamics.poses)
        if options.extended:
            belief = self._fit_outline(belief, pose, crops, far=options.masked and effectors.erratic)
            pose = belief.pose
        self._learn(views, pose, targets)
        if options.masked:
            accept = partial(self._appearance_accepts, images)
            belief, score = self._fitter.recover_limbs(belief, frame, crops, self._cooldown, self._random, accept)
            pose = belief.pose
        else:
            score = self._score(crops, pose)
        effectors.adapt(limb_states(self._joints(pose)))
        self._belief, self._pose = belief, pose
        return FrameEstimate(pose, score)

    def _score(self, crops: Crops, pose: Array) -> FitScore:
        if isinstance(self._cache, RoiCache):
            return outline_fit.edge_score(self._body, crops, pose, self._cache.pixels_per_metre(pose[:3]))
        return self._fitter.score(crops, pose)

    def _joints(self, pose: Array) -> Array:
        return kinematics.forward(self._body, pose[None]).positions[0]

    def _fetch(self, frame: int, pose: Array) -> tuple[list[EdgeImage | None], Crops]:
        """A frame's edges and crops, given its rough pose. The next frame's are prefetched around the same pose."""
        images = self._next.result() if self._next else self._load(frame, pose)
        if frame != self._frames[-1]:
            self._next = self._pool.submit(self._load, frame + self._frames.step, pose)
        return images, [image.crop if image else None for image in images]

    def _load(self, frame: int, pose: Array) -> list[EdgeImage | None]:
        if isinstance(self._cache, RoiCache):
            self._cache.extend_to(frame, self._joints(pose))
        crops, masked = self._cache[frame], self._options.masked
        return [EdgeImage.of(crop, pose[:3], masked=masked) if crop else None for crop in crops]

    def _views(self, images: Sequence[EdgeImage | None], pose: Array) -> list[EdgeView]:
        posed = kinematics.forward(self._body, pose[None])
        return [EdgeView.of(image, self._cones, posed) for image in images if image]

    def _learn(self, views: Sequence[EdgeView], pose: Array, targets: EffectorTargets | None) -> None:
        if self._options.end_effectors:
            joints = self._joints(pose)
            self._appearance.learn(joints, views, targets.ends if targets else joints[LIMB_ENDS])

    def _appearance_accepts(self, images: Sequence[EdgeImage | None], limb: int, old: Array, new: Array) -> bool:
        """Veto a recovered limb that matches its templates worse: masks miss a limb of the background's colour."""
        energies = [self._appearance.mean_energy(self._views(images, x), limb, self._joints(x)) for x in (old, new)]
        return not energies[1] > energies[0] + _MAX_ENERGY_RISE

    def _towards_targets(self, belief: KalmanState, targets: EffectorTargets | None) -> Array:
        """Move the prediction towards the targets by inverse kinematics, so that particles are sampled near them."""
        poses = belief.pose[None]
        if targets is not None:
            poses, _ = least_squares.fit(self._body, poses, [targets], prediction=belief.prediction, iterations=2)
        return poses[0]

    def _fit_outline(self, belief: KalmanState, pose: Array, crops: Crops, *, far: bool) -> KalmanState:
        """Refine by least squares, without the targets: they pick a limb's edges, but are less precise than those."""
        poses = pose[None]
        if far:
            cues = [outline_fit.match_far(self._body, crops, pose)]
            poses, _ = least_squares.fit(self._body, poses, cues, prediction=belief.prediction, iterations=2)
        cues = [Matcher(self._body, crops).match(poses[0], _REACH, self._options.masked)]
        poses, _ = least_squares.fit(self._body, poses, cues, prediction=belief.prediction, iterations=3)
        measured = least_squares.linearise(kinematics.forward(self._body, poses), cues)
        return belief.corrected(poses[0], measured.hessian[0])


def track_without_recovery(
    cache: CropCache, new_tracker: NewTracker, keys: Mapping[int, Array], progress: Progress
) -> Track:
    """Track both ways from the first key pose. Edges alone can neither detect a failure nor re-detect the performer."""

    def track_pass(frames: range, start: Array) -> Iterator[tuple[int, FrameEstimate]]:
        return run_tracker(new_tracker(frames, start), zip(frames, frames, strict=True))

    track = Track(len(cache), len(cache.cameras), by_edges=isinstance(cache, RoiCache), recovers=False)
    for frame, estimate in track_both_ways([min(keys.items())], len(cache), track_pass, backwards_first=True):
        track.update(frame, estimate, progress)
    return track
