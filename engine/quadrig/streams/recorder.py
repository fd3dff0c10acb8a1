"""Record a rig's pictures as an ordinary take."""

import json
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
_REMEDY = "Free some space, or record to a folder that you can write to"


def check_folder(folder: Path) -> None:
    """Refuse a place for a recording that holds anything."""
    if folder.exists() and (not folder.is_dir() or entries(folder)):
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
        for writer in self._writers.values():
            writer.close()
        recorded = [name for name, writer in self._writers.items() if _is_playable(writer.path)]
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
        return self.folder, [*notes, *(note for name in self._writers for note in self._notes(name, name in recorded))]

    def _add(self, name: str, picture: Picture) -> None:
        with self._lock:
            self._zero = picture.frame.time if self._zero is None else self._zero
            time = picture.frame.time - self._zero
            self._advance(name, time)
        self._writers[name].add(picture.frame, time)

    def _advance(self, name: str, time: float) -> None:
        gap, self._latest[name] = time - self._latest[name], time
        self._missed[name] += gap * (gap > STALL)

    def _notes(self, name: str, recorded: bool) -> list[str]:
        if not recorded:
            return [f"Camera {name} gave no picture, so the recording is without it."]
        self._advance(name, max(self._latest.values()))
        missed, dropped = self._missed[name], self._writers[name].dropped
        notes = [f"Camera {name} sent nothing for {missed:.1f} s of the recording."] * bool(missed)
        slow = f"The recording lacks {dropped} of {name}'s frames, as the computer was too busy. Lower its resolution."
        return notes + [slow] * bool(dropped)

    def _write_settings(self, settings: Settings) -> None:
        """Each camera's pictures reach the computer after a delay of their own, which only the motion reveals."""
        usual, chosen = Settings().as_json(), settings.as_json()
        chosen |= {name: path.absolute().as_posix() for name, path in settings.paths()}
        in_step = self._rig.take or settings.offsets or settings.sync == "none"
        values: dict[str, object] = {"version": VERSION, "sync": "none" if in_step else "motion"}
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


def _is_playable(path: Path) -> bool:
    """One that is not is removed, or it would keep the take from opening."""
    try:
        return bool(open_video(path))
    except InputError:
        with suppress(OSError):
            path.unlink()
        return False
