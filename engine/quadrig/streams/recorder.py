"""Record a rig's pictures as an ordinary take."""

import json
import os
import shutil
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path

from quadrig.capture.footage import open_video
from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.formats.cameras.anipose import write_anipose
from quadrig.formats.cameras.own_calibration import write_own_calibration
from quadrig.formats.take.layout import VIDEOS_FOLDER
from quadrig.formats.take.listing import entries
from quadrig.formats.take.settings_file import SETTINGS_FILE, VERSION
from quadrig.formats.text.encoding import write_lines
from quadrig.settings import Settings
from quadrig.streams.rig import Rig
from quadrig.streams.source import STALL, Picture
from quadrig.streams.video_writer import VideoWriter

_CALIBRATION, _PLATES = "calibration.toml", "backgrounds"
_KEPT_SETTINGS = ("method", "height", "body", "hands", "marker_colour", "marker_layout")  # true of the recording too
_EARLY = 0.02  # seconds before time zero, past which a late camera's picture is left out
_REMEDY = "Free some space, or record to a folder that you can write to"


def check_folder(folder: Path) -> None:
    """Refuse a place for a recording that holds anything."""
    if os.path.lexists(folder) and (not os.path.isdir(folder) or entries(folder)):  # noqa: PTH112
        raise InputError(folder, "it is in use already, and a recording replaces nothing", "Name a new folder")


class Recorder:
    """Records from the next picture on. All but the videos is written first, so that a crash leaves a whole take.

    It gets the calibration and the background plates of the take that it is `like`, whose cameras are the sources.
    """

    def __init__(self, rig: Rig, folder: Path, settings: Settings, like: Take | None = None) -> None:
        self.folder, self._rig, self._like = folder.absolute(), rig, like
        check_folder(self.folder)
        try:
            (self.folder / VIDEOS_FOLDER).mkdir(parents=True)
            self._copy_plates()
        except OSError as error:
            raise InputError(self.folder, f"it cannot be written ({error.strerror})", _REMEDY) from error
        self._write_settings(settings)
        names = [source.name for source in rig.sources]
        self._write_calibration(names)
        self._writers = {name: VideoWriter(self.folder / VIDEOS_FOLDER / f"{name}.mp4") for name in names}
        self._lock = threading.Lock()
        self._zero: float | None = None
        self._latest, self._missed = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)  # seconds
        self._listeners = [partial(self._add, name) for name in names]
        for source, listener in zip(rig.sources, self._listeners, strict=True):
            source.listen(listener)

    @property
    def failure(self) -> InputError | None:
        """Why it cannot go on, as on a full disk. It should then be stopped."""
        error = next((writer.error for writer in self._writers.values() if writer.error), None)
        cause = error and f"the recording stopped early ({error.strerror}), and what came before is kept"
        return InputError(self.folder, cause, _REMEDY) if cause else None

    def stop(self) -> tuple[Path, list[str]]:
        """Finish the videos. Gives the take's folder and sentences on what it lacks; raises if it has no pictures."""
        for source, listener in zip(self._rig.sources, self._listeners, strict=True):
            source.forget(listener)
        end = max(self._latest.values()) + self._silence()
        for writer in self._writers.values():
            writer.close()
        recorded = [name for name, writer in self._writers.items() if _is_playable(writer)]
        if not recorded:
            self._remove()
            if failure := self.failure:
                raise InputError(self.folder, "nothing could be written to it", failure.remedy)
            raise InputError(self.folder, "no camera gave a picture, so nothing was recorded", "Check the sources")
        notes = [str(self.failure)] * bool(self.failure)
        if len(recorded) < len(self._writers):
            try:
                self._write_calibration(recorded)
            except InputError as error:
                notes.append(str(error))
        for name in self._writers:
            absent = f"Camera {name} gave no picture, so the recording is without it."
            notes += self._notes(name, end) if name in recorded else [absent]
        return self.folder, notes

    def _add(self, name: str, picture: Picture) -> None:
        with self._lock:
            if self._zero is None:  # the first moment of which every camera's picture is still to come
                self._zero = max(source.newest.frame.time for source in self._rig.sources if source.newest)
            if (time := picture.frame.time - self._zero) < -_EARLY:
                return
            self._advance(name, time)
        self._writers[name].add(picture.frame, time)

    def _advance(self, name: str, time: float) -> None:
        gap, self._latest[name] = time - self._latest[name], time
        self._missed[name] += gap * (gap > STALL)

    def _silence(self) -> float:
        """Seconds since any camera gave a picture. A replay that is over lacks nothing."""
        arrivals = [source.newest.arrival for source in self._rig.sources if source.newest]
        return self._rig.clock.now() - max(arrivals) if arrivals and not self._rig.take else 0.0

    def _notes(self, name: str, end: float) -> list[str]:
        self._advance(name, end)
        missed, dropped = self._missed[name], self._writers[name].dropped
        notes = [f"Camera {name} sent nothing for {missed:.1f} s of the recording."] * bool(missed)
        slow = f"The recording lacks {dropped} of {name}'s frames, as the computer was too busy. Lower its resolution."
        return notes + [slow] * bool(dropped)

    def _write_settings(self, settings: Settings) -> None:
        """Each camera's pictures reach the computer after a delay of their own, which only the motion reveals."""
        usual, chosen = Settings().as_json(), settings.as_json()
        chosen |= {name: path.absolute().as_posix() for name, path in settings.paths()}
        sync = settings.sync if self._rig.take or settings.sync == "none" else "motion"
        values: dict[str, object] = {"version": VERSION, "sync": "none" if settings.offsets else sync}
        values |= {name: chosen[name] for name in _KEPT_SETTINGS if chosen.get(name) != usual.get(name)}
        lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items()]
        write_lines(self.folder / SETTINGS_FILE, lines)

    def _write_calibration(self, names: list[str]) -> None:
        if (take := self._like) and take.calibrated:
            cameras, path = [camera for camera in take.cameras if camera.name in names], self.folder / _CALIBRATION
            if take.provenance:
                write_own_calibration(cameras, take.provenance, path)
            else:
                write_anipose(cameras, path)

    def _copy_plates(self) -> None:
        if self._like and (plates := self._like.folder / _PLATES).is_dir():
            for path in filter(Path.is_file, plates.rglob("*")):  # `copytree` would copy a read-only mark too
                copy = self.folder / _PLATES / path.relative_to(plates)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)

    def _remove(self) -> None:
        """Take away what was written, so that the folder can be used again."""
        for name in (VIDEOS_FOLDER, _PLATES):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        with suppress(OSError):
            for name in (SETTINGS_FILE, _CALIBRATION):
                (self.folder / name).unlink(missing_ok=True)
            self.folder.rmdir()


def _is_playable(writer: VideoWriter) -> bool:
    """A video that was cut off before its first picture is removed, or it would keep the take from opening."""
    try:
        return bool(open_video(writer.path)) if writer.error else writer.path.exists()
    except InputError:
        with suppress(OSError):
            writer.path.unlink()
        return False
