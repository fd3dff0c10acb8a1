"""Video, streamed through PyAV by timestamp and shown upright, as a player would."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import BytesIO
from itertools import compress
from pathlib import Path

import av
import cv2
import numpy as np

from quadrig.capture import display, packets, pixels, sequence, timing
from quadrig.capture.chapters import later_chapters
from quadrig.capture.nearest import nearest_frames
from quadrig.core import limits
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

_TIE_TOLERANCE = 1e-4  # seconds within which two frames count as equally near
# Without its deblocking filter, H.264 decodes a quarter faster, and drifts from the true picture until the next key
# frame. In a picture this many pixels high, over this many frames, that stays too fine for the detector to notice.
_MIN_FAST_HEIGHT, _MAX_FAST_GOP = 1000, 250
_SEEKABLE = ("mov", "matroska")  # the containers that index their key frames
_MAX_REORDER = 16  # frames by which a picture may be stored before or after its turn
# Phones tag ordinary video with its nominal rate too, and fall to half of that in dim light.
_SLOW_MOTION_RATES, _MIN_SLOWING = (100, 10_000), 1.5  # frames a second; times slower


@dataclass(frozen=True)
class Frame:
    """One decoded picture. Pixels are converted only when asked for."""

    time: float  # seconds from the video's first frame
    picture: av.VideoFrame
    turns: int  # quarter turns, anticlockwise, that set the stored picture upright
    source: str = ""  # identifies its video, and how that is played, in a journal
    rough: bool = False  # whether it was decoded without the deblocking filter

    def rgb(self) -> Array:
        """The upright picture: (height, width, 3) bytes."""
        return np.ascontiguousarray(np.rot90(self.picture.to_ndarray(format="rgb24", threads=1), self.turns))

    def grey(self) -> Array:
        """The upright luma: (height, width) bytes, from 0 for black to 255 for white."""
        luma = np.ascontiguousarray(np.rot90(self.planes[0], self.turns))
        return luma.copy() if self.full_range else cv2.LUT(luma, _TO_FULL_RANGE)

    @property
    def colour_matrix(self) -> Array:
        """The (3, 4) affine map from the bytes of `planes` to RGB from 0 to 1."""
        return pixels.to_rgb(self._planar.colorspace, self.full_range)

    @property
    def full_range(self) -> bool:
        """Whether the `planes` run from 0 to 255, as a JPEG's do."""
        return self._planar.format.name == "yuvj420p" or self._planar.color_range == _FULL_RANGE

    @cached_property
    def _planar(self) -> av.VideoFrame:
        return display.planar(self.picture)

    @cached_property
    def planes(self) -> tuple[Array, ...]:
        """Y, Cb and Cr as stored, not upright; the last two at half size."""
        return display.planes(self._planar)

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

    def crop(self, to_image: Array, side: int, width: int | None = None) -> Array:
        """RGB from 0 to 1, black outside the picture: a square, unless it is given another `width`.

        `to_image` (3, 3) maps its pixels to upright ones.
        """
        rgb = cv2.transform(self._sampled(to_image, (width or side, side)).astype(np.float32), self.colour_matrix)
        return np.clip(rgb, 0, 1, out=rgb)

    def crop_bytes(self, to_image: Array, side: int, width: int | None = None) -> Array:
        """As `crop`, in bytes, which is quicker."""
        return cv2.transform(self._sampled(to_image, (width or side, side)), 255 * self.colour_matrix)

    def _sampled(self, to_image: Array, size: tuple[int, int]) -> Array:
        to_luma = self.to_stored @ to_image
        to_chroma = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]]) @ to_luma
        blacks = (0 if self.full_range else 16, 128, 128)
        sources = zip(self.planes, (to_luma, to_chroma, to_chroma), blacks, strict=True)
        return cv2.merge([pixels.sample(plane, matrix, size, black) for plane, matrix, black in sources])


_FULL_RANGE = 2  # FFmpeg's number for it
_TO_FULL_RANGE = np.rint((np.arange(256) - 16) * 255 / 219).clip(0, 255).astype(np.uint8)


@dataclass(frozen=True)
class Video:
    """A video file whose timestamps have been read, or a folder of pictures."""

    path: Path
    size: tuple[int, int]  # upright width and height in pixels
    turns: int  # quarter turns, anticlockwise, that set its pictures upright
    times: Array  # (frames,) seconds from the first frame
    fps: float  # exact if the rate is constant, else the mean between any gaps
    origin: float = 0.0  # seconds on the file's own clock, which its sound shares, at the first frame
    pictures: tuple[Path, ...] = ()  # the frames, if `path` is a folder
    cut_off: float = 0.0  # seconds missing from its end, according to its header
    stamps: Array | None = None  # (frames,) the packets' own time stamps, if those can be trusted
    longest_run: int = 0  # the longest group of pictures: frames from one key frame to the next
    faults: set[float] = field(default_factory=set, compare=False)  # times at which decoding has found damage
    stretch: float = 1.0  # the factor on the stored width that makes pixels square
    mirrored: bool = False  # whether left and right are exchanged after the turns
    speed: float = 1.0  # seconds of the file in a real second; every time and rate here but `origin` is real
    chapters: tuple["Video", ...] = ()  # each file as it stands, if the camera split the recording

    @property
    def variable(self) -> bool:
        """Whether some frame is half a frame or more from where an even rate would put it."""
        return bool(np.abs(self.times * self.fps - np.arange(len(self.times))).max() >= 0.5)

    def frames(self, wanted: Array | None = None, rough: bool = False) -> Generator[Frame, None, None]:
        """Decode the pictures in order. Damaged ones are skipped, as may be any that are not `wanted` (frames,).

        `rough` is for pictures that will be shrunk: large ones are then decoded without their deblocking filter.
        """
        wanted = np.ones(len(self.times), bool) if wanted is None else wanted
        if self.chapters:
            return self._joined_frames(wanted, rough)
        return self._still_frames(wanted) if self.pictures else self._video_frames(wanted, rough)

    def flipped(self) -> "Video":
        """The same video with left and right exchanged."""
        return replace(self, mirrored=not self.mirrored)

    def filmed_at(self, rate: float) -> "Video":
        """The same video in real time, if its frames were taken at `rate` a second."""
        gain = rate / self.fps
        faults, cut_off = {time / gain for time in self.faults}, self.cut_off / gain
        return replace(self, times=self.times / gain, fps=rate, speed=self.speed * gain, faults=faults, cut_off=cut_off)

    def nearest(self, times: Array) -> Array:
        """(frames,) whether each is the nearest to one of `times`, or as near as that."""
        chosen = np.zeros(len(self.times), bool)
        chosen[nearest_frames(self.times, np.add.outer(times, (-_TIE_TOLERANCE, _TIE_TOLERANCE)))] = True
        return chosen

    def _frame(self, time: float, picture: av.VideoFrame, turns: int, rough: bool = False) -> Frame:
        shown = display.corrected(picture, turns, self.stretch, self.mirrored)
        return Frame(time, shown, turns, str(self.path) + " mirrored" * self.mirrored, rough)

    def _joined_frames(self, wanted: Array, rough: bool) -> Generator[Frame, None, None]:
        first = 0
        for chapter in self.chapters:
            start, own = float(self.times[first]), wanted[first : first + len(chapter.times)]
            part = replace(chapter.filmed_at(chapter.fps * self.speed), mirrored=self.mirrored)
            first += len(own)
            if own.any():
                with closing(part.frames(own, rough)) as frames:
                    yield from (replace(frame, time=start + frame.time) for frame in frames)
                self.faults.update(start + time for time in part.faults)

    def _still_frames(self, wanted: Array) -> Generator[Frame, None, None]:
        for time, path in compress(zip(self.times, self.pictures, strict=True), wanted):
            if picture := _read_picture(path):
                turns = display.orientation(picture)[0]
                if (size := display.upright_size(picture, turns)) != self.size:
                    cause = "it is {}x{}, but the first picture is {}x{}".format(*size, *self.size)
                    raise InputError(path, cause, "Keep only one camera's frames in each folder")
                yield self._frame(float(time), picture, turns)
            else:
                self.faults.add(float(time))

    def _video_frames(self, wanted: Array, rough: bool) -> Generator[Frame, None, None]:
        rough = rough and min(self.size) >= _MIN_FAST_HEIGHT and self.longest_run <= _MAX_FAST_GOP
        skippable = set() if self.stamps is None else set(self.stamps[1:][~wanted[1:]].tolist())  # the first sets zero
        with packets.open_container(self.path) as container:
            codec = container.streams.video[0].codec_context
            codec.thread_count = max((os.cpu_count() or 1) // 2, 1)  # FFmpeg's threads spin, and the rest have work too
            if rough and codec.name == "h264":  # HEVC drifts twice as far
                codec.options = {"skip_loop_filter": "all"}
            counted, origin = packets.is_counted(container), self._seek(container, wanted)
            for number, picture, corrupt in self._decoded(container, skippable):
                time = number / self.fps if picture.time is None else picture.time / self.speed
                time = float(self.times[number]) if counted and number < len(self.times) else time
                origin = time if origin is None else origin
                if corrupt or picture.is_corrupt:
                    self.faults.add(time - origin)
                if not corrupt:
                    yield self._frame(time - origin, picture, self.turns, rough)

    def _seek(self, container: av.container.InputContainer, wanted: Array) -> float | None:
        """Jump to a key frame before the first wanted picture, where that is safe; if so, give frame 0's time."""
        target = int(wanted.argmax()) - _MAX_REORDER
        if self.stamps is None or target < self.longest_run or not container.format.name.startswith(_SEEKABLE):
            return None
        try:
            container.seek(int(self.stamps[target]), stream=container.streams.video[0])
        except av.FFmpegError:
            return None
        return self.origin / self.speed

    def _decoded(
        self, container: av.container.InputContainer, skippable: set[int]
    ) -> Iterator[tuple[int, av.VideoFrame, bool]]:
        """Each picture's number, the picture, and whether it is corrupt. Those with `skippable` stamps may be omitted.

        Pictures from a lost one up to the next key frame are corrupt, since they are predicted from it.
        """
        stream, number, lost, corrupt_from = container.streams.video[0], 0, 0, np.inf
        for packet in packets.readable(container, stream):
            stream.codec_context.skip_frame = "NONREF" if packet.pts in skippable else "DEFAULT"
            try:
                pictures = packet.decode()
            except av.FFmpegError:
                stored_time = float(packet.pts * packet.time_base) - self.origin if packet.pts else 0.0
                self.faults.add(stored_time / self.speed)
                lost, corrupt_from = lost + 1, min(corrupt_from, packet.pts or 0)
                continue
            for picture in pictures:
                if corrupt := (picture.pts or 0) >= corrupt_from:
                    number, lost = number + lost, 0  # only now, as the decoder held back some from before the loss
                    if picture.key_frame:
                        corrupt, corrupt_from = False, np.inf
                yield number, picture, corrupt or (lost > 0 and packets.is_counted(container))  # time unknown
                number += 1


def open_video(path: Path) -> Video:
    """Read a video's size, orientation and timestamps, decoding only its first picture. A still is one frame long.

    Its later chapters are joined to it, and slow motion that is tagged as such is brought back to real time.
    """
    if path.is_dir():
        return _open_pictures(path)
    listing = packets.scan(path)
    video = _of_listing(path, listing)
    if later := later_chapters(path):
        video = _joined([video, *(_of_listing(each, packets.scan(each)) for each in later)])
    tagged = listing.capture_rate
    slowed = _SLOW_MOTION_RATES[0] <= tagged <= _SLOW_MOTION_RATES[1] and tagged > _MIN_SLOWING * video.fps
    return video.filmed_at(tagged) if slowed else video


def _of_listing(path: Path, listing: packets.Listing) -> Video:
    times, fps, cut_off, faults = timing.of(listing)
    turns, mirrored = display.orientation(listing.first)
    return Video(
        path, display.upright_size(listing.first, turns, listing.stretch), turns, times, fps,
        origin=listing.first.time or 0.0, cut_off=cut_off, stamps=np.sort(listing.stamps) if listing.trusted else None,
        longest_run=listing.longest_run, faults=faults, stretch=listing.stretch, mirrored=mirrored,
    )  # fmt: skip


def _joined(chapters: list[Video]) -> Video:
    """Each chapter starts where the one before would end if it were whole."""
    first, start, times, faults = chapters[0], 0.0, [], set[float]()
    for chapter in chapters:
        if chapter.size != first.size:
            cause = "it is named as a chapter of {}, but is {}x{}".format(first.path.name, *chapter.size)
            raise InputError(chapter.path, cause, "If it is another camera's, rename it")
        times.append(start + chapter.times)
        faults |= {start + time for time in chapter.faults}
        start += chapter.times[-1] + 1 / chapter.fps + chapter.cut_off
        if chapter.cut_off and chapter is not chapters[-1]:
            faults |= {start - chapter.cut_off, start - 1 / chapter.fps}
    cut_off = chapters[-1].cut_off
    return replace(first, times=np.concatenate(times), cut_off=cut_off, faults=faults, chapters=tuple(chapters))


def _open_pictures(folder: Path) -> Video:
    pictures = sequence.pictures_in(folder)
    if not pictures:
        raise InputError(folder, "it holds no pictures", "Put a camera's frames in it, as PNG or JPEG")
    if (first := _read_picture(pictures[0])) is None:
        raise InputError(pictures[0], "it cannot be read as a picture", "Copy it again, or remove it")
    fps, (turns, mirrored) = sequence.stated_rate(folder) or sequence.USUAL_RATE, display.orientation(first)
    size = display.upright_size(first, turns)
    limits.FRAMES.check(folder, len(pictures))
    limits.IMAGE_SIDE.check(pictures[0], max(size))
    return Video(folder, size, turns, np.arange(len(pictures)) / fps, fps, pictures=pictures, mirrored=mirrored)


def _read_picture(path: Path) -> av.VideoFrame | None:
    try:
        with av.open(BytesIO(path.read_bytes()), "r") as container:  # by name, a % would be read as a counter
            return next(container.decode(video=0), None)
    except (av.FFmpegError, OSError, IndexError):
        return None
