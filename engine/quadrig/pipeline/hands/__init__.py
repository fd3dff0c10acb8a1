"""Hands and fingers, added to performers whose bodies are already solved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadrig.body import hand, pose, skeleton
from quadrig.body.clip import interpolate, resample
from quadrig.body.hand import Hand
from quadrig.body.model import hand_of
from quadrig.body.skeleton import DOF_JOINTS, SIDES
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, silent
from quadrig.detectors.models import HAND_MODELS, model_paths
from quadrig.pipeline.hands import measuring, solve
from quadrig.pipeline.hands.advice import hand_notes
from quadrig.pipeline.hands.detecting import detect_hands, has_recorded_hands
from quadrig.pipeline.hands.landmark_cue import LandmarkCue
from quadrig.pipeline.hands.limb import ARM, Limb
from quadrig.result import Result
from quadrig.result.fingers import with_fingers
from quadrig.settings import Settings

_RATE = 30.0  # frames a second that are solved, roughly
_SIZE_EVIDENCE = 10.0  # clear detections that count as much towards a hand's size as the performer's height does


def require_hands(take: Take, progress: Progress = silent) -> None:
    """Before any long work, refuse a take in which no hand could be measured, and fetch the models if it needs them."""
    if has_recorded_hands(take.views):
        return
    if not any(view.video for view in take.views):
        cause = "--hands needs video, or keypoints that include the hands, and it has neither"
        raise InputError(take.folder, cause, "Add the videos, detect with hands, or track with --no-hands")
    model_paths(progress, HAND_MODELS)


def track_hands(take: Take, results: Sequence[Result], settings: Settings, progress: Progress) -> list[Result]:
    """The take's `results` with fingers, and with their wrists and forearms turned as the hands show."""
    first, filmed = results[0], {view.camera.name: view for view in take.views}
    placed = zip(first.cameras, first.starts, strict=True)
    views = [replace(filmed[camera.name], camera=camera, start=start) for camera, start in placed]
    fps = take.fps / max(1, round(take.fps / _RATE))
    clips = [resample(each.motion, fps, int(first.motion.times[-1] * fps + 0.5) + 1) for each in results]
    poses = np.stack([pose.from_rotations(clip.root, clip.rotations) for clip in clips], axis=1)
    # 1. Aim the network from the bodies, and give each hand that it finds to the arm that it belongs to.
    quality = settings.quality if settings.uses("quality") else Settings.quality
    cues, scales = detect_hands(views, [each.body for each in results], poses, fps, quality, progress)
    tracked = []
    for index, result in enumerate(results):
        progress("Solving hands", index, len(results))
        own = slice(len(SIDES) * index, len(SIDES) * (index + 1))
        limbs = [Limb(result.body, hand_of(result.body), side, poses[:, index]) for side in range(len(SIDES))]
        tracked.append(_solved(result, limbs, cues[own], scales[:, own], fps, settings.smoothing))
    return tracked


def _solved(
    result: Result, limbs: list[Limb], cues: list[LandmarkCue], scales: Array, fps: float, smoothing: float
) -> Result:
    # 2. Search for the way that each hand faces, solve, and drop the detections that nothing around them bears out.
    frames, rough, kept, ratios = len(scales), [], [], []
    for limb, cue in zip(limbs, cues, strict=True):
        rough.append(solve.refine(limb, solve.start(limb, cue, fps), cue, fps, smoothing))
        costs, sizes = solve.judge(limb, rough[-1], cue)
        supported = measuring.support(cue, costs, frames, fps)[cue.frames] > 0
        kept.append(cue.only(supported))
        ratios.append(np.stack([sizes, cue.clarity])[:, supported])
    # 3. Measure the hands' size, unless the body brings its own, and solve again.
    bones = result.body.hand or _sized(limbs[0].bones, *np.hstack(ratios))
    changes, fingers, confidence = [], [], []
    for limb, cue, angles in zip((replace(limb, bones=bones) for limb in limbs), kept, rough, strict=True):
        angles = solve.refine(limb, angles, cue, fps, smoothing)
        # 4. Relax the fingers wherever they were not measured.
        costs = solve.judge(limb, angles, cue)[0]
        supported = measuring.support(cue, costs, frames, fps, measuring.FINGER_PIXELS / bones.length)
        changes.append((angles - limb.relaxed())[:, ARM] * bool(len(cue.frames)))
        fingers.append(measuring.relaxed(solve.finger_angles(angles), supported > 0, fps))
        confidence.append(measuring.confidence(supported))
    places = np.minimum(result.motion.times * fps, frames - 1)
    for limb, change in zip(limbs, changes, strict=True):
        result = _with_arm(result, limb.dofs, interpolate(change, places))
    shapes = np.clip(interpolate(np.stack(fingers, axis=1), places), hand.LOW, hand.HIGH)
    trust = np.column_stack(confidence)
    result = replace(result, notes=(*result.notes, *hand_notes(trust > 0, scales * bones.length, bones.length)))
    return with_fingers(result, bones if trust.any() else result.body.hand, shapes, trust[np.rint(places).astype(int)])


def _sized(average: Hand, ratios: Array, weights: Array) -> Hand:
    """The hand for a performer's height, scaled by the weighted median of the detections' `ratios` to it."""
    if not len(ratios):
        return average
    order, total = np.argsort(ratios), weights.sum()
    median = ratios[order[np.searchsorted(np.cumsum(weights[order]), total / 2)]]
    return Hand.of_length(average.length * (1 + np.clip(median - 1, -0.2, 0.2) * total / (total + _SIZE_EVIDENCE)))


def _with_arm(result: Result, dofs: Array, changes: Array) -> Result:
    """The result with `changes` (frames, angles) added to an arm's angles, and every other joint as it was."""
    motion, joints = result.motion, np.unique(DOF_JOINTS[dofs])
    poses, quaternions = pose.from_rotations(motion.root, motion.rotations), motion.rotations.copy()
    poses[:, dofs] = np.clip(poses[:, dofs] + changes, skeleton.LOW[dofs], skeleton.HIGH[dofs])
    quaternions[:, joints] = result.body.animate(poses, motion.fps).rotations[:, joints]
    return replace(result, motion=replace(motion, rotations=quaternions))
