"""Start and stop a live session's recordings. One that fails is reported, and tracking carries on."""

from pathlib import Path

from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.formats.cameras.own_calibration import write_own_calibration
from quadrig.pipeline.own_calibration import FILE
from quadrig.realtime.monitor import Monitor
from quadrig.settings import Settings
from quadrig.streams.recorder import Recorder
from quadrig.streams.rig import Rig
from quadrig.verbs.live.stages import CALIBRATION_SECONDS


class Recordings:
    """At most one at a time. Keep `take` up to date, so that each is stored with the cameras as they are known."""

    def __init__(self, rig: Rig, take: Take, settings: Settings, monitor: Monitor) -> None:
        self.take, self._given = take, rig.take or take
        self._rig, self._settings, self._monitor = rig, settings, monitor
        self._recorder: Recorder | None = None
        self._began = 0.0

    def start(self, folder: Path) -> None:
        """Record into a new folder, after finishing any recording that is under way."""
        self.close()
        self._recorder = Recorder(self._rig, folder, self._settings, self._given)
        self._monitor.recording, self._began = str(self._recorder.folder), self._rig.clock.now()

    def check(self) -> None:
        """Finish a recording that cannot go on."""
        if self._recorder and self._recorder.failure:
            self.close()

    def close(self) -> None:
        """Finish the recording, if there is one."""
        if not (recorder := self._recorder):
            return
        self._recorder = self._monitor.recording = None
        try:
            folder, notes = recorder.stop()
        except InputError as error:
            self._monitor.tell(not_recorded=str(error))
        else:
            self._monitor.tell(recorded=str(folder), notes=[*notes, *self._store_calibration(folder)])

    def _store_calibration(self, folder: Path) -> list[str]:
        """Store a sound one from the performer with a recording that is too short to give a better one itself."""
        take, path = self.take, folder / FILE
        wanted = self._rig.clock.now() - self._began < CALIBRATION_SECONDS and not (take.flipped or path.exists())
        if not (wanted and take.provenance) or take.provenance.uncertainty.weak:
            return []
        recorded = {video.stem for video in folder.glob("*/*.mp4")}
        try:
            write_own_calibration([each for each in take.cameras if each.name in recorded], take.provenance, path)
        except InputError as error:
            return [str(error)]
        return [f"The live calibration was stored as {FILE}. Delete it to calibrate from the recording itself."]
