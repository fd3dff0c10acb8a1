"""Stereo tracking as pictures come. The colours and the body's shape are learnt from a clip."""

from contextlib import ExitStack, closing

from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.methods.stereo import solve
from quadrig.methods.stereo.colours import Colours, learn_colours, sample_pairs, segment
from quadrig.methods.stereo.observations import observe, observe_pair
from quadrig.methods.stereo.performer import Performer
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.start import initialise
from quadrig.methods.stereo.tracker import HybridTracker, track_frames
from quadrig.realtime.method import LivePose, Setup
from quadrig.realtime.pairing import Instant
from quadrig.settings import Settings

_WARM_UP = 2.0  # seconds


def warm_up_seconds(take: Take) -> float:
    if not take.calibrated:
        cause = "a stereo pair is too close together to be calibrated from the performer"
        raise InputError("calibration", cause, "Calibrate it with a board, and give the file with --calibration")
    Rig.of(take)
    return _WARM_UP


def set_up(clip: Take, settings: Settings, progress: Progress, resources: ExitStack) -> Setup:
    rig = Rig.of(clip)
    progress("Learning colours", 0, 0)
    pairs = sample_pairs(rig)
    colours = learn_colours(rig, pairs, settings)
    start = initialise(rig, colours, pairs, settings)
    tracker = HybridTracker(start.performer, settings, clip.fps, None)
    with closing(observe(rig, colours, sub_pixel=True)) as observations:
        poses, measured = track_frames(tracker, observations, clip, progress)
    performer = solve.fit_shape(start.performer, poses, measured, start.height, start.fit_bones)
    return Setup(clip.with_cameras(clip.cameras, *start.notes), lambda: LiveStereoTracker(performer, colours, settings))


class LiveStereoTracker:
    """A `Tracker` of live instants. It needs both pictures of each."""

    def __init__(self, performer: Performer, colours: Colours, settings: Settings) -> None:
        self._performer, self._colours = performer, colours
        self._tracker = HybridTracker(performer, settings, performer.rig.take.fps, None)
        self._stepped_at: float | None = None

    def step(self, instant: Instant) -> LivePose | None:
        """The performer, unless their shirt is not found."""
        performer, rig, fps = self._performer, self._performer.rig, self._tracker.fps
        dropped = 0 if self._stepped_at is None else instant.steps_after(self._stepped_at, fps) - 1
        for _ in range(min(dropped, round(fps))):
            self._tracker.step((None, True))
        self._stepped_at, pair = instant.time, rig.pictures(tuple(instant.frames[view] for view in rig.order))
        observed = observe_pair(rig, self._colours, segment(self._colours, pair), sub_pixel=True)
        if (estimate := self._tracker.step((observed, True))) is None:
            return None
        measured = solve.Measurements(estimate.outline[None], estimate.targets[None])
        return LivePose.of(solve.to_solution(performer, estimate.pose[None], measured, fps, ()))
