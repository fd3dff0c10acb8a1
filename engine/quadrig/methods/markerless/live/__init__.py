"""Markerless capture as pictures come: the same trackers, with a solve that looks only backwards."""

from contextlib import ExitStack

from quadrig.capture.take import Take
from quadrig.core.progress import Progress
from quadrig.methods.markerless.live import multi_view, one_view
from quadrig.realtime.method import Setup
from quadrig.settings import Settings


def warm_up_seconds(take: Take) -> float:
    return one_view.WARM_UP if len(take.views) == 1 else 0.0


def set_up(clip: Take, settings: Settings, progress: Progress, resources: ExitStack) -> Setup:
    if len(clip.views) == 1:
        return one_view.set_up(clip, settings, progress)
    return multi_view.set_up(clip, settings, progress, resources)
