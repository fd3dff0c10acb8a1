"""Look again at limbs that lost their markers, with the trunk known and evidence pooled over time.

One frame of sparse detections cannot place a limb, but a limb has few enough angles for a plain particle filter to
carry every possibility until later frames decide. The ancestors of its last best particle are then the limb's path.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from quadrig.arrays import Array
from quadrig.body import swarm
from quadrig.body.skeleton import HIGH, LINEAGE, LOW, NEUTRAL, ORIENTATION, OWNERS, SPREAD
from quadrig.cues.association import Association
from quadrig.cues.epipolar import MarkerLikelihood
from quadrig.runs import runs
from quadrig.solvers.particle_filter import Annealing, ParticleFilter
from quadrig.stages.markers.following import LIMBS, limb_likelihood
from quadrig.stages.markers.matching import Detections, MarkedBody
from quadrig.stages.markers.solving import refine

_FILTER = Annealing(layers=1, particles=4000, survival=None)
_WANDER = 3.5  # everyday spreads of an angle, a second
_GATE = 0.09  # metres
_MATCH = 4.0  # the log likelihood that a match is worth, roughly
_WINDOW = 0.25  # seconds either side over which matches are counted
_SHORT = 0.8  # of the matches expected: a limb with fewer is looked at again
_THIN = 1.3  # sightings of a marker a frame: with fewer, chance matches can pass for a limb
_GAIN = 0.09  # of a marker's squared sightings a frame, for the other path to be taken: plenty leave little to chance
_PLENTY = 2.5  # sightings of a marker a frame: with more, each frame places its limbs by itself
_LONGEST = 150  # frames filtered at once, which bounds memory


def repair_limbs(
    marked: MarkedBody, detections: Detections, poses: Array, found: Array, random: np.random.Generator
) -> Array:
    """`poses` (frames, POSE_SIZE), with each limb on another path wherever that explains more detections.

    If nothing is better, the same array comes back.
    """
    frames, reach = np.arange(len(poses)), round(_WINDOW * detections.fps)
    limbs = LINEAGE[marked.attachments.joints][:, LIMBS]

    def nearby(values: Array) -> Array:
        return uniform_filter1d(values.sum(axis=1) @ limbs, 2 * reach + 1, axis=0)

    def fit(matches: Association) -> Array:
        return nearby(matches.shares * (1 - matches.squares / (2 * marked.noise**2 * _MATCH)))

    chances = marked.chances(detections, frames, poses)
    current = marked.match(detections, frames, poses, chances=chances)
    expected = np.maximum(_SHORT * nearby(chances), _THIN * (marked.rate / np.max(marked.rate) * limbs.T).sum(axis=1))
    short = maximum_filter1d(nearby(current.shares) < expected, 2 * reach + 1, axis=0) & found[:, None]
    sightings = current.shares.sum(axis=1).mean()
    if sightings > _PLENTY or not short.any():
        return poses
    other, slots = poses.copy(), LINEAGE[OWNERS][:, LIMBS]
    for limb, wanted in zip(LIMBS, short.T, strict=True):
        for first, end in runs(wanted):
            for part in np.array_split(frames[first:end], (end - first) // _LONGEST + 1):
                part = part[:: random.choice((1, -1))]
                other[np.ix_(part, LINEAGE[OWNERS, limb])] = _path(marked, detections, part, poses, limb, random)
    other = refine(marked, detections, other, found, (0.03, 0.01))
    better = short & (fit(marked.match(detections, frames, other)) > fit(current) + _GAIN * sightings**2)
    if not better.any():
        return poses
    return refine(marked, detections, np.where(better @ slots.T, other, poses), found, (0.015,))


def _path(
    marked: MarkedBody, detections: Detections, frames: Array, poses: Array, limb: int, random: np.random.Generator
) -> Array:
    """(frames, the limb's angles) its likeliest path."""
    slots = LINEAGE[OWNERS, limb]
    particles = ParticleFilter(poses[frames[0], slots], LOW[slots], HIGH[slots], _FILTER, random)
    history: list[tuple[Array, Array]] = []
    for frame in frames:
        likelihood = limb_likelihood(marked, detections, frame, poses[frame], limb, _GATE, _MATCH)
        whole = np.repeat(poses[frame, :, None].astype(np.float32), _FILTER.particles, axis=1)
        whole[ORIENTATION] = 0

        def cost(
            angles: Array, frame: int = frame, whole: Array = whole, likelihood: MarkerLikelihood = likelihood
        ) -> Array:
            whole[slots] = angles
            joints = likelihood.attachments.joints
            strain = (((angles - NEUTRAL[slots, None]) / SPREAD[slots, None]) ** 2).sum(axis=0) / 8
            return likelihood(swarm.place(marked.body, whole, poses[frame, ORIENTATION], joints)) * len(joints) + strain

        particles.step(cost, SPREAD[slots] * (_WANDER / detections.fps if history else 0.6))
        history.append((particles.particles, particles.parents))
    chosen, path = np.argmax(particles.weights), []
    for angles, parents in reversed(history):
        path.append(angles[:, chosen])
        chosen = parents[chosen]
    return np.array(path[::-1])
