"""The 2D side of a one-camera take: the shot to track, and the chosen performers' keypoints in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from quadrig.capture.lens_tags import tagged_focal
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.core.runs import runs
from quadrig.detectors import keypoints
from quadrig.detectors.factory import require_video
from quadrig.detectors.pose.journalled import JournalledNetwork
from quadrig.detectors.pose.shot_reader import ShotReader
from quadrig.detectors.pose.tracklets import Track
from quadrig.detectors.pose.view_tracker import ViewTracker
from quadrig.detectors.view_track import ViewTrack
from quadrig.pipeline.threads import opencv_on_one_thread
from quadrig.settings import Settings
from quadrig.vision.clicks import clicked_frame

_PHONE_FOCAL = 0.82  # of the picture's long side: a main lens of 26 mm, cropped a little to steady the video
_SHORTEST = 0.5  # seconds: a shot that is shorter, such as a cover picture, is passed over
_LEAP, _LEAST_LEAP = 2.5, 0.04  # a step that shows a jump cut: times those around it, and a share of the person's size
_NOTED_GAP, _NOTED_GAPS = 0.2, 4  # the seconds for which a loss is named in the notes, and the most that are
_RIVAL_NOTE = (
    "The video shows more than one person, and the largest and most central was tracked. "
    "If that is the wrong one, click on the performer with --performer-point."
)


@dataclass(frozen=True)
class Shot:
    """One unbroken stretch of a video, and the performers in it."""

    take: Take  # trimmed to the shot, with any tagged focal length, and with notes on both
    times: Array  # (frames,) seconds of that take
    tracks: tuple[ViewTrack, ...]  # each performer's
    notes: tuple[tuple[str, ...], ...]  # for each performer, where they were lost
    focal_tagged: bool  # whether the focal length is from the file's tags, and so within a tenth or so


@dataclass(frozen=True)
class _Stretch:
    """Some of the video's frames, and people's tracks in them."""

    first: int
    end: int
    tracks: Sequence[ViewTrack]
    jumps: Sequence[int] = ()  # the frames, counted from `first`, that may follow a jump cut
    rival: bool = False  # whether someone else might have been meant


@dataclass(frozen=True)
class _Point:
    """A click on the performer."""

    text: str
    frame: int  # the nearest of those that are tracked
    pixel: tuple[float, float]

    @classmethod
    def of(cls, text: str, take: Take, times: Array) -> "_Point":
        frame, pixel = clicked_frame(take, text, "performer_point")
        return cls(text, int(np.abs(times + take.views[0].start - frame.time).argmin()), pixel)

    def tracklet(self, tracker: ViewTracker, first: int) -> Track:
        """Whoever is there, in a shot that begins at the frame `first`."""
        if not (tracklet := tracker.clicked(self.frame - first, np.array(self.pixel))):
            raise InputError(self.text, "nobody was found there", "Click on the performer where they stand clear")
        return tracklet


def track_shot(take: Take, settings: Settings, times: Array, progress: Progress) -> Shot:
    """The performers whom the settings choose, at the evenly spaced `times` of a take that has one camera.

    The shot is the one that was clicked last, or else the first that shows anyone.
    """
    require_video(take)
    points = [_Point.of(click, take, times) for click in reversed(settings.performer_point)]
    wanted = 1 if points else settings.performer or settings.performers
    scene = _first_scene(take, times, progress, wanted, points)
    if (found := len(scene.tracks)) < wanted:
        path, were = take.views[0].recording.path, "was" if found == 1 else "were"
        if settings.performer:
            cause = f"there is no person {wanted}: {found} {were} found"
            raise InputError(path, cause, "List them with `quadrig people`, or click on one with --performer-point")
        cause = f"only {found} of {wanted} performers {were} found"
        raise InputError(path, cause, "Ask for fewer, or track each with --performer-point")
    scene = replace(scene, tracks=scene.tracks[-1:]) if settings.performer else scene
    if scene.rival and wanted == 1 and not settings.performer:
        take = replace(take, notes=(*take.notes, _RIVAL_NOTE))
    return _shot(take, times, _between_jump_cuts(scene, times, points[0].frame if points else None))


def track_everyone(take: Take, times: Array, most: int, progress: Progress) -> Shot:
    """Up to `most` people in the order of their numbers, in the first scene that shows anyone, jump cuts and all."""
    require_video(take)
    return _shot(take, times, _first_scene(take, times, progress, most, ()))


@opencv_on_one_thread()
def _first_scene(take: Take, times: Array, progress: Progress, most: int, points: Sequence[_Point]) -> _Stretch:
    """The scene of the first of the `points`, with their person; with none, the first scene that shows people."""
    (view,), network, first = take.views, JournalledNetwork(progress), 0

    def report(done: int) -> None:
        progress("Tracking", first + done, len(times))

    while first < len(times):
        reader = ShotReader(view, times[first:], report, cuts=True)
        tracker = ViewTracker(network, reader, thorough=True)
        if points:
            here = [point for point in points if point.frame >= first and reader.holds(point.frame - first)]
            tracks = [tracker.linked([each.tracklet(tracker, first) for each in here])] if points[0] in here else []
        else:
            tracks = list(islice(tracker.ranked(), most))
        end = first + reader.length()
        if tracks and (points or end == len(times) or times[end] - times[first] >= _SHORTEST):
            found = [ViewTrack.of(tracker.detections(track), view.camera.size) for track in tracks]
            if found := [track for track in found if track.seen.any()]:
                return _Stretch(first, end, found, reader.jumps(), not points and tracker.has_rival(tracks[0]))
        first = end
    remedy = "Film the performer from the head to the hips, at least"
    raise InputError(view.recording.path, "nobody was found in it", remedy)


def _between_jump_cuts(scene: _Stretch, times: Array, clicked: int | None) -> _Stretch:
    """The part of a scene that holds the `clicked` frame; with none, the first that shows all the performers."""
    cuts = [frame for frame in scene.jumps if any(_leaps(track, frame) for track in scene.tracks)]
    for first, end in pairwise([0, *cuts, scene.end - scene.first]):
        tracks = [ViewTrack(t.pixels[first:end], t.precision[first:end], t.shapes[first:end]) for t in scene.tracks]
        part = _Stretch(scene.first + first, scene.first + end, tracks)
        is_long = times[part.end - 1] - times[part.first] >= _SHORTEST
        if (is_long if clicked is None else part.first <= clicked < part.end) and all(t.seen.any() for t in tracks):
            return part
    return scene


def _leaps(track: ViewTrack, frame: int) -> bool:
    """Whether a person appears, vanishes, or moves far more between that frame and the one before than around it."""
    if not (track.seen[frame - 1] and track.seen[frame]):
        return bool(track.seen[frame - 1] or track.seen[frame])
    first = max(frame - 3, 0)
    points = track.pixels[first : frame + 3, keypoints.MAIN].reshape(-1, len(keypoints.MAIN) // 2, 2, 2)
    # The middle of each pair of keypoints stays put when the detector swaps left and right.
    steps = np.linalg.norm(np.diff(points.mean(axis=2), axis=0), axis=-1).mean(axis=1)
    around, size = np.delete(steps, frame - 1 - first), np.ptp(track.pixels[frame], axis=0).max()
    return bool(steps[frame - 1 - first] > max(_LEAST_LEAP * size, _LEAP * around.max(initial=0)))


def _shot(take: Take, times: Array, stretch: _Stretch) -> Shot:
    first, end, tracks = stretch.first, stretch.end, stretch.tracks
    (view,), notes = take.views, []
    assert view.video is not None
    focal = None if take.calibrated else tagged_focal(view.video)
    if not take.calibrated:
        matrix = view.camera.matrix.copy()
        matrix[0, 0] = matrix[1, 1] = focal or _PHONE_FOCAL * max(view.camera.size)
        view = replace(view, camera=replace(view.camera, matrix=matrix))
    if focal:
        notes.append(f"The video's tags give a focal length of {focal:.0f} px.")
    if first or end < len(times):
        last = float(times[end - 1] if end < len(times) else take.times[-1])
        view, take = replace(view, start=view.start + float(times[first])), replace(take, end=last - times[first])
        notes.append(
            f"The video has a cut, so only the shot from {times[first]:.2f} to {last:.2f} s was tracked. "
            "To track another shot, click on the performer in it with --performer-point."
        )
    take, times = replace(take, views=(view,), notes=(*take.notes, *notes)), times[first:end] - times[first]
    return Shot(take, times, tuple(tracks), tuple(_loss_notes(track, times) for track in tracks), bool(focal))


def _loss_notes(track: ViewTrack, times: Array) -> tuple[str, ...]:
    gaps = [(times[first], times[end - 1]) for first, end in runs(~track.seen)]
    spans = [f"from {first:.2f} to {last:.2f} s" for first, last in gaps if last - first >= _NOTED_GAP]
    if not spans:
        return ()
    more = f" and {len(spans) - _NOTED_GAPS} more times" if len(spans) > _NOTED_GAPS else ""
    return (
        f"The performer was hidden or lost {', '.join(spans[:_NOTED_GAPS])}{more}, so the motion there is a guess. "
        "If they are in view there, click on them with --performer-point, both there and where they were found.",
    )
