"""The poses as they were streamed, kept compactly, and put on an even timeline as a result."""

from array import array

import numpy as np

from quadrig.body import pose
from quadrig.body.skeleton import JOINTS, POSE_SIZE, SIDES
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.pipeline.confidence import frame_confidence, has_feet
from quadrig.pipeline.final_solve import planted_feet
from quadrig.realtime.method import LivePose
from quadrig.result import Result
from quadrig.result.fingers import with_fingers
from quadrig.settings import Settings

LONGEST_GAP = 0.25  # seconds between two poses, past which the performer was lost, and the first one is held


class History:
    """Some 400 bytes a pose. Nothing is solved again or smoothed: dropped frames are only interpolated."""

    def __init__(self) -> None:
        self._times, self._rows = array("d"), array("f")
        self._last: LivePose | None = None
        self._width = 0  # of a row

    def __len__(self) -> int:
        return len(self._times)

    def add(self, time: float, found: LivePose) -> None:
        """Keep the pose of an instant at so many seconds."""
        hands = [found.fingers.confidence, found.fingers.angles.ravel()] if found.fingers else []
        row = np.concatenate([found.pose, found.confidence, found.camera_errors, *hands])
        self._rows.extend(row)
        self._last, self._width = found, len(row)
        self._times.append(time)  # last, since Ctrl-C may come at any line, and only rows with a time count

    def result(self, take: Take, end: float, settings: Settings) -> Result:
        """The motion from time zero to `end` seconds, on the last body. It has the take's cameras, and no footage."""
        assert self._last
        body, fps = self._last.body, settings.fps or take.fps
        before, after, share, tracked = self._neighbours(np.arange(round(end * fps) + 1) / fps)
        rows = np.array(self._rows, float).reshape(-1, self._width)[: len(self)]
        widths = POSE_SIZE, len(JOINTS), len(take.views), len(SIDES)
        known, confidence, errors, measured, angles = np.split(rows, np.cumsum(widths), axis=1)
        poses = pose.advance(known[before], pose.difference(known[after], known[before]) * share[:, None])
        nearest = np.where(share > 0.5, after, before)
        confidence = confidence[nearest] * tracked[:, None]
        result = Result(
            body=body,
            motion=body.animate(poses, fps),
            cameras=take.cameras,
            footage=(None,) * len(take.views),
            starts=tuple(view.start for view in take.views),
            frame_confidence=frame_confidence(confidence),
            joint_confidence=confidence,
            camera_errors=np.where(tracked[:, None], errors[nearest], np.nan),
            contacts=planted_feet(body, poses, fps) & (settings.uses("contacts") and has_feet(confidence)),
            settings=settings.as_json(),
            uncertainty=take.provenance.uncertainty if take.provenance else None,
        )
        if not self._last.fingers:
            return result
        angles = (angles[before] + (angles[after] - angles[before]) * share[:, None]).reshape(
            len(poses), len(SIDES), -1
        )
        return with_fingers(result, body.hand, angles, measured[nearest] * tracked[:, None])

    def _neighbours(self, times: Array) -> tuple[Array, Array, Array, Array]:
        """For each time: the poses either side, the share of the way between them, and whether it was tracked."""
        known = np.array(self._times)
        before = np.clip(np.searchsorted(known, times + 1e-6) - 1, 0, None)
        after = np.minimum(before + 1, len(known) - 1)
        gap, since = known[after] - known[before], times - known[before]
        bridged = (gap > 0) & (gap < LONGEST_GAP) & (since >= 0)
        return before, after, bridged * since / np.maximum(gap, 1e-9), bridged | (np.abs(since) < LONGEST_GAP / 4)
