"""Mono tracking as pictures come. The background, the skin's colour and the body's shape are learnt from a clip."""

from contextlib import ExitStack

from quadrig.capture.take import Take
from quadrig.core.progress import Progress
from quadrig.methods.mono.observations import Observer, require_one_camera
from quadrig.methods.mono.start import initialise
from quadrig.realtime.method import Setup
from quadrig.realtime.pairing import Instant
from quadrig.settings import Settings
from quadrig.upper.confidence import NOTE
from quadrig.upper.evidence import Evidence
from quadrig.upper.live import LiveUpperBodyTracker
from quadrig.upper.ranging import distance_notes

_WARM_UP = 2.0  # seconds


def warm_up_seconds(take: Take) -> float:
    require_one_camera(take)
    return _WARM_UP


def set_up(clip: Take, settings: Settings, progress: Progress, resources: ExitStack) -> Setup:
    progress("Finding the performer", 0, 0)
    observer, samples = Observer.learn(clip, settings)
    scene = initialise(clip, settings, samples, observer.size)

    def measure(instant: Instant) -> Evidence | None:
        observed = observer.measure(instant.frames[0])
        return observed.evidence(scene.camera) if observed else None

    take = clip.with_cameras([scene.camera], *scene.start.notes, *distance_notes(scene.start.model), NOTE)
    return Setup(take, lambda: LiveUpperBodyTracker(scene.start.model, measure, settings.seed))
