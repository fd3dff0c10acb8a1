"""From sources as the user names them to a rig."""

from collections.abc import Sequence
from pathlib import Path

from quadrig.calibration.sync import synchronise
from quadrig.core.progress import Progress
from quadrig.formats.take.folder import read_take
from quadrig.settings import Settings
from quadrig.streams.clock import Clock
from quadrig.streams.replay import replay
from quadrig.streams.rig import Rig


def take_among(sources: Sequence[str]) -> Path | None:
    """The take or video to replay, if that is what is named. Its `take.toml` then holds the settings."""
    return Path(sources[0]) if len(sources) == 1 and Path(sources[0]).exists() else None


def open_rig(sources: Sequence[str], settings: Settings, progress: Progress, clock: Clock | None = None) -> Rig:
    """The rig of one take's folder, not yet started."""
    take = read_take(Path(sources[0]), settings.cameras, settings)
    return replay(synchronise(take, settings, progress), clock or Clock())
