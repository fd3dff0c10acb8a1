"""Video, streamed through PyAV by timestamp and shown upright, as a player would."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from io import BytesIO
from pathlib import Path

import av
import cv2
import numpy as np

from quadrig import limits
from quadrig.arrays import Array
from quadrig.capture import packets, sequence
from quadrig.errors import InputError

_STEADY = 0.1  # a rate is constant if its timestamps stray from even spacing by less than this share of a frame
_CUT = 2.5  # frames by which a whole file may fall short of its header
_REORDERED = 4  # frames that may be stored ahead of earlier ones


@dataclass(frozen=True)
class Frame:
    """One decoded picture. Pixels are converted only when asked for."""

    time: float  # seconds from the video's first frame
    picture: av.VideoFrame
    turns: int  # quarter turns, anticlockwise, that set the stored picture upright
    source: str = ""  # the path of its video, by which a journal knows it

    def rgb(self) -> Array:
        """The upright picture: (height, width, 3) bytes."""
        return np.ascontiguousarray(np.rot90(self.picture.to_ndarray(format="rgb24"), self.turns))

    def grey(self) -> Array:
        """The upright luma: (height, width) bytes, from 0 for black to 255 for white."""
        luma = np.ascontiguousarray(np.rot90(self.planes[0], self.turns))
        return luma.copy() if self._full_range else cv2.LUT(luma, _TO_FULL_RANGE)

    @property
    def colour_matrix(self) -> Array:
        """The (3, 4) affine map from the bytes of `planes` to RGB from 0 to 1."""
        return _to_rgb(self._planar.colorspace, self._full_range)

    @property
    def _full_range(self) -> bool:
        return self._planar.format.name == "yuvj420p" or self._planar.color_range == _FULL_RANGE

    @cached_property
    def _planar(self) -> av.VideoFrame:
        """The picture in 8-bit 4:2:0. Converting keeps its colour matrix and range."""
        planar = self.picture.format.name in ("yuv420p", "yuvj420p")
        return self.picture if planar else self.picture.reformat(format="yuv420p")

    @cached_property
    def planes(self) -> tuple[Array, ...]:
        """Y, Cb and Cr as stored, not upright; the last two at half size."""
        return tuple(
            np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[: plane.height, : plane.width]
            for plane in self._planar.planes
        )

    @property
    def to_stored(self) -> Array:
        """The (3, 3) map from upright pixels to those of the stored picture."""
        right, bottom = self.picture.width - 1, self.picture.height - 1
        rows = (
            ((1, 0, 0), (0, 1, 0)),
            ((0, -1, right), (1, 0, 0)),
            ((-1, 0, right), (0, -1, bottom)),
            ((0, 1, 0), (-1, 0, bottom)),
        )
        return np.array([*rows[self.turns], (0, 0, 1)], float)

    def crop(self, to_image: Array, side: int) -> Array:
        """A square of RGB from 0 to 1, black outside the picture; `to_image` (3, 3) maps its pixels to upright ones."""
        to_luma = self.to_stored @ to_image
        to_chroma = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]]) @ to_luma
        blacks = (0 if self._full_range else 16, 128, 128)
        sources = zip(self.planes, (to_luma, to_chroma, to_chroma), blacks, strict=True)
        square = cv2.merge([_sample(plane, matrix, side, black) for plane, matrix, black in sources])
        rgb = cv2.transform(square.astype(np.float32), self.colour_matrix)
        return np.clip(rgb, 0, 1, out=rgb)


_FULL_RANGE = 2  # FFmpeg's number for it
_TO_FULL_RANGE = np.rint((np.arange(256) - 16) * 255 / 219).clip(0, 255).astype(np.uint8)
_BT601 = (0.299, 0.114)  # the shares of red and blue in luma
_LUMA_SHARES = {1: (0.2126, 0.0722), 9: (0.2627, 0.0593)}  # BT.709, and the BT.2020 of phones' HDR, by FFmpeg's numbers


def _sample(plane: Array, to_plane: Array, side: int, black: int) -> Array:
    """Warp a plane into a square, first halving the part in use for as long as it would alias."""
    while np.hypot(*to_plane[0, :2]) > 2:
        corners = to_plane[:2] @ np.array([[0, 0, side, side], [0, side, 0, side], [1, 1, 1, 1]])
        limit = np.array(plane.shape[::-1])
        (left, top), (right, bottom) = np.clip([corners.min(axis=1) - 8, corners.max(axis=1) + 8], 0, limit).astype(int)
        width, height = (right - left) // 2, (bottom - top) // 2
        if min(width, height) < 2:
            break
        part = plane[top : top + 2 * height, left : left + 2 * width]
        plane = cv2.resize(part, (width, height), interpolation=cv2.INTER_AREA)
        to_plane = np.array([[0.5, 0, -left / 2 - 0.25], [0, 0.5, -top / 2 - 0.25], [0, 0, 1]]) @ to_plane
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane, to_plane[:2], (side, side), flags=flags, borderValue=(black,))


def _to_rgb(colourspace: int, full_range: bool) -> Array:
    """The (3, 4) affine map from bytes of Y, Cb and Cr to RGB from 0 to 1."""
    red, blue = _LUMA_SHARES.get(colourspace, _BT601)
    green = 1 - red - blue
    cb, cr = 2 - 2 * blue, 2 - 2 * red
    mix = np.array([[1, 0, cr], [1, -cb * blue / green, -cr * red / green], [1, cb, 0]])
    mix /= (255, 255, 255) if full_range else (219, 224, 224)
    return np.column_stack([mix, -mix @ (0 if full_range else 16, 128, 128)])


@dataclass(frozen=True)
class Video:
    """A video file whose timestamps have been read, or a folder of pictures."""

    path: Path
    size: tuple[int, int]  # upright width and height in pixels
    turns: int  # quarter turns, anticlockwise, that set its pictures upright
    times: Array  # (frames,) seconds from the first frame
    fps: float  # exact if the rate is constant, else the mean
    origin: float = 0.0  # seconds on the file's own clock, which its sound shares, at the first frame
    pictures: tuple[Path, ...] = ()  # the frames, if `path` is a folder
    cut_off: float = 0.0  # seconds that its header promises after the last frame that is there
    faults: set[float] = field(default_factory=set, compare=False)  # times at which playing it has met damage

    @property
    def variable(self) -> bool:
        """Whether some frame is half a frame or more from where an even rate would put it."""
        return bool(np.abs(self.times * self.fps - np.arange(len(self.times))).max() >= 0.5)

    def frames(self) -> Generator[Frame, None, None]:
        """Decode the pictures in order. A damaged one is passed over."""
        return self._still_frames() if self.pictures else self._video_frames()

    def _still_frames(self) -> Generator[Frame, None, None]:
        for time, path in zip(self.times, self.pictures, strict=True):
            if picture := _read_picture(path):
                turns, size = _upright(picture)
                if size != self.size:
                    cause = "it is {}x{}, but the first picture is {}x{}".format(*size, *self.size)
                    raise InputError(path, cause, "Keep only one camera's frames in each folder")
                yield Frame(float(time), picture, turns, str(self.path))
            else:
                self.faults.add(float(time))

    def _video_frames(self) -> Generator[Frame, None, None]:
        with av.open(str(self.path)) as container:
            stream, origin = container.streams.video[0], None
            count, spoilt_from = 0, np.inf
            # An AVI stores no times of display, and FFmpeg's guesses come out of order where frames are reordered.
            guessed = container.format.name == "avi"
            for packet in packets.readable(container, stream):
                try:
                    pictures = packet.decode()
                except av.FFmpegError:
                    self.faults.add(float(packet.pts * packet.time_base) - self.origin if packet.pts else 0.0)
                    spoilt_from = min(spoilt_from, packet.pts or 0)
                    continue
                for picture in pictures:
                    assert isinstance(picture, av.VideoFrame)
                    time = count / self.fps if picture.time is None else picture.time
                    time = float(self.times[count]) if guessed and count < len(self.times) else time
                    origin = time if origin is None else origin
                    count += 1
                    # Until the next key frame, pictures are built on the lost ones, and show a smear of the past.
                    if (spoilt := (picture.pts or 0) >= spoilt_from) and picture.key_frame:
                        spoilt, spoilt_from = False, np.inf
                    if spoilt or picture.is_corrupt:
                        self.faults.add(time - origin)
                    if not spoilt:
                        yield Frame(time - origin, picture, self.turns, str(self.path))


def open_video(path: Path) -> Video:
    """Read a video's size, rotation and timestamps, decoding only its first picture. A still is one frame long."""
    if path.is_dir():
        return _open_pictures(path)
    remedy = "Copy it from the camera again, or convert it to H.264 in an .mp4"
    try:
        with av.open(str(path)) as container:
            if not container.streams.video:
                raise InputError(path, "it holds no video", remedy)
            stream = container.streams.video[0]
            limits.IMAGE_SIDE.check(path, max(stream.codec_context.width, stream.codec_context.height))
            limits.FRAMES.check(path, stream.frames)
            first, stamps, count = None, [], 0
            promised, reached = packets.promised_end(stream), 0.0
            for packet in packets.readable(container, stream):
                if first is None:
                    with suppress(av.InvalidDataError):
                        first = next(iter(packet.decode()), None)
                if packet.pts is not None:
                    reached = max(reached, float((packet.pts + (packet.duration or 0)) * packet.time_base))
                if packet.size and not packet.is_discard:
                    count += 1
                    limits.FRAMES.check(path, count)
                    stamps += [] if packet.pts is None else [float(packet.pts * packet.time_base)]
            stated = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
            tick = float(stream.time_base or 0)
            trusted = container.format.name != "avi" and len(stamps) == count
    except (av.FFmpegError, OSError) as error:
        raise InputError(path, f"it cannot be read as video ({error.strerror or error})", remedy) from error
    if not isinstance(first, av.VideoFrame):
        raise InputError(path, "none of its frames can be decoded", remedy)
    if trusted and first.time is not None:  # a file cut between key frames opens with some that cannot be decoded
        stamps = [stamp for stamp in stamps if stamp > first.time - tick / 2] or stamps
        count = len(stamps)
    times = np.sort(stamps) - min(stamps) if len(stamps) == count else np.arange(count) / (stated or [25.0])[0]
    turns, size = _upright(first)
    fps = _rate(times, stated, tick)
    cut_off = promised - reached if reached and (promised - reached) * fps > _CUT else 0.0
    if cut_off and len(times) > _REORDERED + 1:  # the last frames have gaps, where those stored after them are gone
        fps = _rate(times[:-_REORDERED], stated, tick)
    fps, faults = packets.across_holes(times, stated, tick) or (fps, set())
    return Video(path, size, turns, times, fps, first.time or 0.0, cut_off=cut_off, faults=faults)


def _open_pictures(folder: Path) -> Video:
    pictures = sequence.pictures_in(folder)
    if not pictures:
        raise InputError(folder, "it holds no pictures", "Put a camera's frames in it, as PNG or JPEG")
    if (first := _read_picture(pictures[0])) is None:
        raise InputError(pictures[0], "it cannot be read as a picture", "Copy it again, or remove it")
    fps, (turns, size) = sequence.stated_rate(folder) or sequence.USUAL_RATE, _upright(first)
    limits.FRAMES.check(folder, len(pictures))
    limits.IMAGE_SIDE.check(pictures[0], max(size))
    return Video(folder, size, turns, np.arange(len(pictures)) / fps, fps, pictures=pictures)


def _read_picture(path: Path) -> av.VideoFrame | None:
    try:
        with av.open(BytesIO(path.read_bytes()), "r") as container:  # by name, a % would be read as a counter
            return next(container.decode(video=0), None)
    except (av.FFmpegError, OSError, IndexError):
        return None


def _upright(picture: av.VideoFrame) -> tuple[int, tuple[int, int]]:
    """The quarter turns that a picture's rotation flag asks for, and its size after them."""
    turns = round(picture.rotation / 90) % 4
    return turns, (picture.height, picture.width) if turns % 2 else (picture.width, picture.height)


def _rate(times: Array, stated: list[float], tick: float) -> float:
    """The rate that the file states if its timestamps bear it out, so that 59.94 stays exact; else their mean."""
    for rate in stated:
        if np.abs(times - np.arange(len(times)) / rate).max() <= max(_STEADY / rate, min(tick, 0.5 / rate)):
            return rate
    return float((len(times) - 1) / times[-1]) if times[-1] > 0 else 25.0
