"""The two interleaved filters of Wang et al.: the end-effectors first, then the full pose."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics
from quadrig.body.model import Body
from quadrig.settings import Settings
from quadrig.solvers import least_squares
from quadrig.solvers.cue import Cue
from quadrig.solvers.kalman import Belief
from quadrig.solvers.particle_filter import Annealing
from quadrig.solvers.pose_filter import PoseFilter, SwarmCost
from quadrig.stages.limbs import polish
from quadrig.stages.limbs.appearance import Appearance
from quadrig.stages.limbs.cones import LIMB_ENDS, Cones
from quadrig.stages.limbs.dynamics import Dynamics, limb_states
from quadrig.stages.limbs.effectors import Effectors, Goals
from quadrig.stages.limbs.sight import EdgePicture, ImageCost, Sight
from quadrig.stages.limbs.viewfinder import Viewfinder
from quadrig.stages.silhouettes.following import Cues, Follower, Step
from quadrig.stages.silhouettes.matching import Agreement
from quadrig.stages.silhouettes.reel import Cutouts, Reel

_PUBLISHED = Annealing(layers=1, particles=1000, survival=None)  # the paper does not say how many it used
_ANNEALED = Annealing(layers=2, particles=200, survival=0.15)
_LIMB_SHARE = 0.6  # of the pose's layers and particles, for each end-effector: it has five degrees of freedom
_HABIT = 0.5  # a stranger is taken to stray from the prior's space twice as far as its own clips do
_REACH = 0.05  # metres either side of the outline, in the polish


@dataclass(frozen=True)
class Plan:
    """How to track."""

    annealing: Annealing
    extended: bool  # what the paper lacks: a velocity model, freedom from the prior's space, and a polish
    masked: bool  # whether silhouettes are used
    end_effectors: bool

    @classmethod
    def of(cls, settings: Settings, *, plates: bool) -> "Plan":
        """As the user chose, for a take with or without plates."""
        usual = _PUBLISHED if settings.as_published else _ANNEALED
        layers, particles = settings.layers or usual.layers, settings.particles or usual.particles
        annealing = Annealing(layers, particles, _ANNEALED.survival if layers > 1 else usual.survival)
        return cls(annealing, not settings.as_published, plates and not settings.as_published, settings.end_effectors)


class LimbFollower(Follower):
    """Follows by particles. With silhouettes, it settles and judges a pose as their own follower does."""

    def __init__(
        self, body: Body, reel: Reel, plan: Plan, dynamics: Dynamics, appearance: Appearance, pool: Executor,
        random: np.random.Generator,
    ) -> None:  # fmt: skip
        super().__init__(body, reel, Cues(), pool, random)
        self.plan, self._dynamics, self._appearance = plan, dynamics, appearance
        self._cones = Cones.of(body, extended=plan.extended)

    def follow(self, frames: range, start: Array) -> Iterator[Step]:
        """Each of `frames`, which may run backwards, with the body at `start` in the first."""
        plan, space = self.plan, self._dynamics.space
        pictures = self._pictures(frames)
        views = pictures(frames[0], start)
        self._learn(self._sights(views, start), start)
        yield Step(frames[0], start, self._judge([view.cutout if view else None for view in views], start))
        first = start if plan.extended or space is None else space.nearest(self.body, start[None])[0]
        poses = PoseFilter(self.body, first, plan.annealing, self._random)
        layers, particles = np.ceil(_LIMB_SHARE * np.array([plan.annealing.layers, plan.annealing.particles]))
        fewer = replace(plan.annealing, layers=int(layers), particles=int(particles))
        effectors = Effectors(self.body, self._states(start), self._appearance, fewer, self._random)
        belief, pose, rest = Belief.at(start, self.reel.fps), start, np.zeros(len(LIMB_ENDS), int)
        for frame in frames[1:]:
            if plan.extended:
                belief = belief.predicted()
                pose = belief.pose
            effectors.restart(self._states(pose), every=plan.extended)
            views = pictures(frame, pose)
            sights = self._sights(views, pose)
            dynamics = self._dynamics.facing(kinematics.forward(self.body, pose[None]).rotations[0, 0])
            goals = effectors.step(sights, dynamics, robust=plan.extended) if plan.end_effectors else None
            pulls = [goals, *self._habit(pose, dynamics)] if goals else []
            if plan.extended:
                poses.reset(self._reaching(belief, pulls))
            costs: list[SwarmCost] = [ImageCost(self._cones, sights), *pulls]
            pose = poses.step(costs, dynamics.poses)
            if plan.extended:
                belief = self._polish(belief, pose, sights, goals)
                pose = belief.pose
            self._learn(sights, pose)
            cutouts = [view.cutout if view else None for view in views]
            agreement = self._judge(cutouts, pose)
            if plan.masked:
                belief, agreement = self._recover(belief, agreement, frame, cutouts, rest)
                pose = belief.pose
            yield Step(frame, pose, agreement)

    def _judge(self, cutouts: Cutouts, pose: Array) -> Agreement:
        if not isinstance(self.reel, Viewfinder):
            return super()._judge(cutouts, pose)
        scales = [camera.focal / np.linalg.norm(pose[:3] - camera.position) for camera in self.reel.cameras]
        return polish.edge_agreement(self.body, cutouts, pose, np.array(scales))

    def _states(self, pose: Array) -> Array:
        return limb_states(kinematics.forward(self.body, pose[None]).positions[0])

    def _pictures(self, frames: range) -> Callable[[int, Array], list[EdgePicture | None]]:
        """What gives each of `frames` in turn, from about its pose, and meanwhile makes the next ready."""
        ahead: dict[int, Future[list[EdgePicture | None]]] = {}

        def load(frame: int, pose: Array) -> list[EdgePicture | None]:
            if isinstance(self.reel, Viewfinder):
                self.reel.shoot(frame, kinematics.forward(self.body, pose[None]).positions[0])
            return [
                EdgePicture.of(cutout, pose[:3], masked=self.plan.masked) if cutout else None
                for cutout in self.reel[frame]
            ]

        def take(frame: int, pose: Array) -> list[EdgePicture | None]:
            pictures = ahead.pop(frame).result() if frame in ahead else load(frame, pose)
            if frame != frames[-1]:
                ahead[frame + frames.step] = self._pool.submit(load, frame + frames.step, pose)
            return pictures

        return take

    def _sights(self, pictures: Sequence[EdgePicture | None], pose: Array) -> list[Sight]:
        posed = kinematics.forward(self.body, pose[None])
        return [Sight.of(picture, self._cones, posed) for picture in pictures if picture]

    def _learn(self, sights: Sequence[Sight], pose: Array) -> None:
        if self.plan.end_effectors:
            self._appearance.learn(kinematics.forward(self.body, pose[None]).positions[0], sights)

    def _habit(self, pose: Array, dynamics: Dynamics) -> list[Goals]:
        """A weak pull towards the prior's space, for hidden limbs. Without goals it drags the seen ones off too."""
        if dynamics.space is None or not self.plan.extended:
            return []
        nearest = kinematics.forward(self.body, dynamics.space.nearest(self.body, pose[None]))
        return [Goals(nearest.positions[0, LIMB_ENDS], _HABIT * dynamics.goals, robust=True)]

    def _reaching(self, belief: Belief, pulls: Sequence[Goals]) -> Array:
        """The prediction, drawn towards the goals by inverse kinematics, so that particles are spent near them."""
        if not pulls:
            return belief.pose
        poses, _ = least_squares.fit(
            self.body, belief.pose[None], [pull.targets for pull in pulls], prediction=belief.prediction, iterations=2
        )
        return poses[0]

    def _polish(self, belief: Belief, pose: Array, sights: Sequence[Sight], goals: Goals | None) -> Belief:
        poses, cutouts, prediction = pose[None], [sight.cutout for sight in sights], belief.prediction
        cues: list[Cue] = [polish.match(self.body, cutouts, pose, _REACH, masked=self.plan.masked)]
        cues += [goals.targets] if goals else []
        poses, _ = least_squares.fit(self.body, poses, cues, prediction=prediction, iterations=3)
        return belief.corrected(
            poses[0], least_squares.linearise(kinematics.forward(self.body, poses), cues).hessian[0]
        )
