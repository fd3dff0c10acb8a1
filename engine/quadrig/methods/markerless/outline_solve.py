"""Add silhouettes and edges to a solve from keypoints: fit the segments to the performer, then refine with all cues."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from quadrig.body import kinematics
from quadrig.body.contour import contour
from quadrig.body.model import Body
from quadrig.capture.footage import Frame
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, reporting
from quadrig.cues.outline import Outline, SearchLines, joined, stacked
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors.crop import Crop, body_crop
from quadrig.detectors.person_mask import PersonMask
from quadrig.methods.markerless.view_scheduler import ViewScheduler
from quadrig.pipeline.foreground_sources import has_foregrounds, open_foregrounds
from quadrig.pipeline.threads import view_pool
from quadrig.solvers import least_squares, whole_take
from quadrig.solvers.body_fit import sample_frames
from quadrig.solvers.cue import Cue
from quadrig.solvers.pose_prior import PosePrior
from quadrig.solvers.shape_fit import fit_shapes

# Standard deviations of a match to the silhouette and to an edge, in metres. Neighbouring matches err together, so each
# counts for less than it seems. With plates, half of the views stand for all.
_PLATE_ERRORS, _DETECTOR_ERRORS = (0.011, 0.009), (0.030, 0.016)
_SHAPE_RANGES, _POSE_RANGES = (0.07, 0.05, 0.04, 0.03), (0.05, 0.03)  # search range in each round, metres
_EDGE_RANGE = 0.025  # metres: any farther, and the clearest edge is often the room's or a fold's
_SIDE = 512  # pixels, at most, of the crop in which edges are searched for
_BATCH_IMAGES, _FEWEST_FRAMES = 48, 6  # that are fitted together; as many again are made meanwhile


@dataclass(frozen=True)
class _Images:
    """The performer in one view. Each `to_` maps the camera's pixels to that image's."""

    colour: Array
    to_colour: Array
    mask: Array | None
    to_mask: Array | None
    errors: tuple[float, float]  # of a match to the silhouette, and to an edge


def has_plates(take: Take) -> bool:
    """Whether the silhouettes come from the user's plates or masks, and not from the detector."""
    return not any(camera.path for camera in take.cameras) and has_foregrounds(take)  # a plate holds for one pose only


class Outlines:
    """A take's silhouettes and edges at `times`. Silhouettes come from plates or masks, else from the detector."""

    def __init__(self, take: Take, times: Array, masks: Mapping[int, Sequence[PersonMask | None]]) -> None:
        self._take, self._times, self._masks = take, times, masks
        self._foregrounds = open_foregrounds(take) if has_plates(take) else None
        self._batch = max(_BATCH_IMAGES // len(take.views), _FEWEST_FRAMES)

    def fit_shape(self, body: Body, poses: Array, cue: Reprojection) -> Body:
        """The body with the performer's own super-quadrics, fitted in turn with the poses of sampled frames."""
        frames = sample_frames(cue.precision.any(axis=(1, 2)))
        frames = frames[:: max(1, len(frames) // self._batch)]
        images, poses = list(self._images(body, poses, cue, frames, reduced=False)), poses[frames]
        for reach in _SHAPE_RANGES:
            outline = stacked(self._matches(body, frames, poses, images, reach))
            body = fit_shapes(body, kinematics.forward(body, poses), outline)
            if reach != _SHAPE_RANGES[-1]:
                outline = stacked(self._matches(body, frames, poses, images, reach))
                poses, _ = least_squares.fit(body, poses, [cue.during(frames), outline], iterations=3)
        return body

    def refine(
        self,
        body: Body,
        poses: Array,
        cue: Reprojection,
        steps: Cue | None,
        prior: PosePrior,
        fps: float,
        progress: Progress,
    ) -> tuple[Array, Outline]:
        """Match and fit the outlines a few frames at a time, then refine the whole take against that and the keypoints.

        Plates cost more than the rest together, so the views then take turns: neighbouring frames err alike.
        """
        frames = np.arange(len(poses))
        images = self._images(body, poses, cue, frames, reduced=bool(self._foregrounds))
        stream = reporting(images, progress, "Matching outlines", len(frames))
        poses, matched = poses.copy(), list[Outline]()
        while held := list(islice(stream, self._batch)):
            at = frames[len(matched) :][: len(held)]
            cues = cue.during(at), stacked(self._matches(body, at, poses[at], held, _POSE_RANGES[0]))
            poses[at] = whole_take.refine(
                body, poses[at], cues, fps, steps=steps and steps.during(at), prior=prior.during(at), iterations=2
            )
            matched += self._matches(body, at, poses[at], held, _POSE_RANGES[1])
        outline = stacked(matched)
        poses = whole_take.refine(
            body, poses, [cue, outline], fps, steps=steps, prior=prior, iterations=4, progress=progress
        )
        return poses, outline

    def _images(
        self, body: Body, poses: Array, cue: Reprojection, frames: Array, reduced: bool
    ) -> Iterator[list[_Images | None]]:
        """Each frame's, made on other threads a batch ahead. If `reduced`, half of the views have none."""
        views, times = self._take.views, self._times[frames]
        scheduler, pending = ViewScheduler(self._take.cameras, len(views)), deque[list[Future[_Images | None] | None]]()
        with view_pool(len(views)) as pool, closing(play(views, times)) as instants:
            for frame, time, instant in zip(frames, times, instants, strict=True):
                points = kinematics.forward(body, poses[[frame]]).points(cue.attachments)[0]
                turns, cameras = scheduler.next(instant, points, reduced, time), self._take.at(time).cameras
                masks = self._masks.get(frame)  # None where the performer was lost
                pending.append([
                    pool.submit(self._view_images, view, instant[view], masks[view], body_crop(cameras[view], points))
                    if masks and turn is not None else None
                    for view, turn in enumerate(turns)
                ])  # fmt: skip
                while len(pending) > (0 if frame == frames[-1] else self._batch):
                    yield [future.result() if future else None for future in pending.popleft()]

    def _view_images(
        self, view: int, frame: Frame | None, mask: PersonMask | None, crop: Crop | None
    ) -> _Images | None:
        if frame is None or crop is None:
            return None
        side = int(np.clip(2 * np.linalg.norm(crop.up), 2, _SIDE))
        width = max(round(side * min(crop.occupied, 1)), 2)
        to_image = crop.to_image(side) @ np.array([[1, 0, (side - width) // 2], [0, 1, 0], [0, 0, 1]])
        colour = frame.crop_bytes(to_image, side, width), np.linalg.inv(to_image)
        if self._foregrounds:
            return _Images(*colour, self._foregrounds[view].soft(frame), None, _PLATE_ERRORS)
        levels, to_mask = mask.unpack() if mask else (None, None)
        return _Images(*colour, levels, to_mask, _DETECTOR_ERRORS)

    def _matches(
        self, body: Body, frames: Array, poses: Array, images: Sequence[Sequence[_Images | None]], reach: float
    ) -> list[Outline]:
        return [self._match(body, *each, reach) for each in zip(frames, poses, images, strict=True)]

    def _match(self, body: Body, frame: int, pose: Array, images: Sequence[_Images | None], reach: float) -> Outline:
        cameras = self._take.at(self._times[frame]).cameras
        outline = contour(body, kinematics.forward(body, pose[None]), np.array([each.position for each in cameras]))
        parts = [Outline.empty()]
        for view, (camera, seen) in enumerate(zip(cameras, images, strict=True)):
            if seen is None:
                continue
            probes = SearchLines.across(outline, (0, view), camera, _EDGE_RANGE, outline.visible)
            parts.append(probes.on_edges(seen.colour, seen.errors[1], seen.to_colour))
            if seen.mask is not None:
                probes = SearchLines.across(outline, (0, view), camera, reach, outline.outer)
                parts.append(probes.on_silhouette(seen.mask, seen.errors[0], to_image=seen.to_mask))
        return joined(parts)
