"""Stereo tracking as pictures come. The colours and the body's shape are learnt from a clip."""

from contextlib import ExitStack

from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.methods.stereo.colours import learn_colours, sample_pairs, segment
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.start import initialise
from quadrig.methods.stereo.surface import measure_pair
from quadrig.realtime.method import Setup
from quadrig.realtime.pairing import Instant
from quadrig.settings import Settings
from quadrig.upper.confidence import NOTE
from quadrig.upper.evidence import Evidence
from quadrig.upper.live import LiveUpperBodyTracker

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

    def measure(instant: Instant) -> Evidence | None:
        pair = rig.pictures(tuple(instant.frames[view] for view in rig.order))
        return measure_pair(rig, colours, segment(colours, pair))

    take = clip.with_cameras(clip.cameras, *start.notes, NOTE)
    return Setup(take, lambda: LiveUpperBodyTracker(start.model, measure, settings.seed))
