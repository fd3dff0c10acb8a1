"""Tell a listener what a live session is doing, as the plain JSON values that docs/live.md lists."""

import base64
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from quadrig.body.model import Body
from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.realtime.cameras import size_of
from quadrig.realtime.method import LivePose
from quadrig.streams.rig import Rig
from quadrig.streams.source import Source

Listener: TypeAlias = Callable[[dict[str, Any]], None]
_STATUS_EVERY = 1 / 3  # seconds
_RECENT = 2.0  # seconds over which the status gives the rate and the delay
_THUMBNAIL = 160  # pixels on the long side
_LONGEST_DELAY = 5000  # milliseconds; longer ones are counted as this, so that the tally does not grow
_DIGITS = 5  # decimals of a metre or a quaternion


class Monitor:
    """Makes each event, and keeps the session's notes and figures."""

    def __init__(self, rig: Rig, listener: Listener | None) -> None:
        self.state, self.message = "starting", ""
        self.recording: str | None = None  # the folder
        self.notes: list[str] = []  # each that has been told, once
        self._rig, self._listener = rig, listener
        self._next_status, self._told = -np.inf, ""
        self._stalled: dict[Source, set[str]] = {}  # with the reasons that have been told
        self._body: Body | None = None
        self._recent: deque[tuple[float, float]] = deque(maxlen=256)  # when each pose was given, and its delay
        self._delays: Counter[int] = Counter()  # how many poses took each number of milliseconds
        self._first_time = self._last_time = 0.0

    def tell(self, **event: Any) -> None:
        """Send one event."""
        if self._listener:
            self._listener(event)

    def note(self, text: str, keep: bool = True) -> None:
        """Tell the user something now and, if it is to be kept, in the result too."""
        if keep and text not in self.notes:
            self.notes.append(text)
        self.tell(note=text)

    def pose(self, time: float, found: LivePose, arrival: float) -> None:
        """Send the pose of an instant whose first picture came at `arrival`, after its skeleton if that is new."""
        clip, now = found.clip(), self._rig.clock.now()
        if found.body is not self._body:
            self._body, bones = found.body, {"names": list(clip.names), "parents": clip.parents.tolist()}
            sizes = {"offsets": _plain(clip.offsets), "tips": _plain(clip.tips), "height": found.body.height}
            self.tell(
                skeleton=bones | sizes | {"shapes": _plain(found.body.shapes), "centres": _plain(found.body.centres)}
            )
        self._first_time, self._last_time = self._first_time if self._delays else time, time
        self._recent.append((now, delay := 1000 * (now - arrival)))
        self._delays[min(round(delay), _LONGEST_DELAY)] += 1
        timing = {"time": round(time, 4), "delay_ms": round(delay, 1), "confidence": round(found.frame_confidence, 2)}
        self.tell(pose=timing | {"root": _plain(clip.root[0]), "rotations": _plain(clip.rotations[0])})

    def update(self) -> None:
        """Name the cameras that have stalled or come back, and send the status if it is due or the state is new."""
        now = self._rig.clock.now()
        if now < self._next_status and self.state == self._told:
            return
        self._next_status, self._told = now + _STATUS_EVERY, self.state
        for source in self._rig.sources:
            self._watch(source)
        if self._listener:
            recent = [(when, delay) for when, delay in self._recent if when > now - _RECENT]
            rate = (len(recent) - 1) / (recent[-1][0] - recent[0][0] + 1e-9) if recent else 0.0
            figures = {"rate": round(rate, 1), "delay_ms": round(max((delay for _, delay in recent), default=0.0), 1)}
            state = {"state": self.state, "message": self.message, "recording": self.recording}
            self.tell(status=state | figures | {"cameras": [_camera(source) for source in self._rig.sources]})

    def summarise(self) -> None:
        """Send the session's figures."""
        count, seconds = self._delays.total(), self._last_time - self._first_time
        delays = sorted(self._delays) or [0]
        reached = np.cumsum([self._delays[delay] for delay in delays])
        median, most = (delays[np.searchsorted(reached, share * count)] for share in (0.5, 0.95))
        figures = {
            "poses": count,
            "seconds": round(seconds, 3),
            "rate": round((count - 1) / seconds, 2) if seconds else 0,
        }
        self.tell(summary=figures | {"median_delay_ms": median, "p95_delay_ms": most})

    def _watch(self, source: Source) -> None:
        """The reason for a stall is often known only later, and may change."""
        state, problem, told = source.state, source.problem, self._stalled.get(source)
        if state == "live":
            if self._stalled.pop(source, None) is not None:
                self.note(f"Camera {source.name} is back.", keep=False)
        elif problem and problem not in (told or ()):
            self._stalled.setdefault(source, set()).add(problem)
            self.note(f"Camera {source.name} gives no pictures. {problem}")
        elif state == "stalled" and told is None:
            self._stalled[source] = set()
            self.note(f"Camera {source.name} stopped giving pictures.")


def _camera(source: Source) -> dict[str, Any]:
    picture = source.newest and _thumbnail(source.newest.frame)
    return {"name": source.name, "state": source.state, "problem": source.problem, "picture": picture}


def _thumbnail(frame: Frame) -> dict[str, Any]:
    """Plain RGB, since Blender's own process has no decoder for a picture in memory."""
    size = size_of(frame)
    step = max(max(size) / _THUMBNAIL, 1)
    width, height = (max(round(side / step), 1) for side in size)
    to_image = np.array([[step, 0, (step - 1) / 2], [0, step, (step - 1) / 2], [0, 0, 1]])
    rgb = (frame.crop(to_image, height, width) * 255).astype(np.uint8)
    return {"width": width, "height": height, "rgb": base64.b64encode(rgb.tobytes()).decode()}


def _plain(values: Array) -> Any:
    return np.round(values.astype(float), _DIGITS).tolist()
