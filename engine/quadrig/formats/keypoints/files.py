"""A take's keypoints from another detector: found, paired with the cameras, and given a layout and a rate."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.capture.footage import Video
from quadrig.capture.keypoint_tracks import HAND_POINTS, NAMES, KeypointTracks
from quadrig.capture.take import Take
from quadrig.core import limits
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.formats.keypoints.deeplabcut import is_deeplabcut, read_deeplabcut
from quadrig.formats.keypoints.layouts import LAYOUTS, AmbiguousLayoutError, arranged, choose_layout, cleaned
from quadrig.formats.keypoints.one_json import is_one_json, read_one_json
from quadrig.formats.keypoints.openpose import frame_files, read_openpose
from quadrig.formats.keypoints.pixels import in_pixels
from quadrig.formats.take.listing import entries
from quadrig.formats.take.pairing import pair_by_name
from quadrig.settings import Settings

_FOLDERS = ("keypoints", "pose", "pose-2d")  # ours, Pose2Sim's and Anipose's
_ASSUMED_FPS = 60.0  # keypoints from several cameras, without their video, mostly come from a laboratory
_LOOKED_AT = 3  # JSON files in a folder; with more, they are frames
_DETECTOR_ENDING = re.compile(
    r"(?<=.)(DLC_.*|DeepCut_.*|[_ .-](json|keypoints|(alphapose[_-])?results|alphapose))$", re.IGNORECASE
)


def find_keypoints(folder: Path, anywhere: bool) -> list[Path]:
    """The JSON and the tables in the take's keypoints/, or if `anywhere`, in other tools' places too."""
    inner = {path.name.lower(): path for path in entries(folder) if path.is_dir()}
    names = _FOLDERS if anywhere else _FOLDERS[:1]
    for place in [inner[name] for name in names if name in inner] + [folder] * anywhere:
        found = [path for path in entries(place) if _holds_keypoints(path, place != folder)]
        filtered = {path.stem.removesuffix("_filtered") for path in found if path.stem.endswith("_filtered")}
        if found:
            return [path for path in found if path.stem not in filtered]
    return []


def with_keypoints(take: Take, sources: Sequence[Path], chosen: Settings, lenient: bool) -> Take:
    """The take with its cameras' keypoints from among `sources`. If `lenient`, ambiguous ones are left empty."""
    if chosen.method != "markerless" and all(view.video or view.detections for view in take.views):
        return take
    videos = {view.camera.name: view.video for view in take.views}
    paths = _paired(sources, [*videos, *take.unused], list(videos))
    read = {name: _read(path, chosen.hands) for name, path in paths.items()}
    layout = None if chosen.keypoint_layout == "auto" else chosen.keypoint_layout
    bodies = {name: points[:, :, : -2 * HAND_POINTS if chosen.hands else None] for name, (_, points) in read.items()}
    people, notes = _in_our_order(paths, bodies, layout, not lenient)
    for name, (_, points) in read.items():
        people[name] = np.concatenate([people[name], cleaned(points[:, :, bodies[name].shape[2] :])], axis=2)
    people, pixel_notes = in_pixels(people, {view.camera.name: view for view in take.views})
    notes += pixel_notes
    first = min(int(numbers[0]) for numbers, _ in read.values())
    if any(videos.values()) and first > 1:  # part of the video was analysed; else the frames count from 0 or 1
        first = 0
    rate = next((video.fps for video in videos.values() if video), chosen.keypoint_fps or chosen.fps)
    if not any(videos.values()) and not chosen.keypoint_fps:
        assumed = f"{rate or _ASSUMED_FPS:g} a second was assumed"
        notes.append(f"Keypoint files state no frame rate, so {assumed}. If it was another, set --keypoint-fps.")
    tracks = {
        name: _timed(paths[name], numbers - first, people[name], videos[name], rate or _ASSUMED_FPS)
        for name, (numbers, _) in read.items()
    }
    views = tuple(replace(view, keypoints=tracks[view.camera.name]) for view in take.views)
    return replace(take, views=views, notes=(*take.notes, *notes))


def source_paths(sources: Sequence[Path], take: Take) -> list[Path]:
    """The `sources` that the take's cameras have, or would have if they were chosen, with any unfiltered tables."""
    if not any(view.keypoints for view in take.views):
        return []
    paths = _paired(sources, [*(view.camera.name for view in take.views), *take.unused], []).values()
    return [*paths, *(path.with_name(path.name.replace("_filtered", "")) for path in paths)]


def _holds_keypoints(path: Path, expected: bool) -> bool:
    if path.is_dir():
        if (expected or path.name.lower().endswith("json")) and frame_files(path):
            return True
        return any(map(is_one_json, sorted(path.glob("*.json"))[:_LOOKED_AT]))
    return is_one_json(path) or (_is_table(path) and (expected or is_deeplabcut(path)))


def _is_table(path: Path) -> bool:
    return path.suffix.lower() == ".csv" and not path.is_dir()


def _read(path: Path, hands: bool) -> tuple[Array, Array]:
    """A source's frame numbers, and its points (frames, people, points, 3). With `hands`, theirs come last."""
    if _is_table(path):
        numbers, points = read_deeplabcut(path)
        return numbers, np.pad(points, ((0, 0), (0, 0), (0, 2 * HAND_POINTS * hands), (0, 0)))
    if not path.is_dir():
        return read_one_json(path, hands)
    whole = list(filter(is_one_json, sorted(path.glob("*.json"))[:_LOOKED_AT]))
    if len(whole) > 1:
        raise InputError(path, f"{whole[0].name} and {whole[1].name} each hold a whole video", "Keep one of them")
    return read_one_json(whole[0], hands) if whole else read_openpose(path, hands)


def _paired(sources: Sequence[Path], cameras: Sequence[str], wanted: list[str]) -> dict[str, Path]:
    """Pair by name, without the suffix that the detector added: the numbers in its network's name would mislead."""
    plain: dict[Path, Path] = {}
    for path in sources:
        stem = _DETECTOR_ENDING.sub("", path.name if path.is_dir() else path.stem)
        other = plain.setdefault(path.with_name(stem + (".csv" if _is_table(path) else ".json")), path)
        if other != path:
            raise InputError(path.parent, f"{other.name} and {path.name} are of the same video", "Keep one of them")
    pairs = pair_by_name(cameras, list(plain), wanted)
    if missing := [name for name in wanted if name not in pairs]:
        cause = f"no keypoints are named after camera {', '.join(map(repr, missing))}"
        remedy = f"Name them as in {missing[0]}_json/ or {missing[0]}.csv, or leave the camera out with `cameras`"
        raise InputError(sources[0].parent, cause, remedy)
    return {name: plain[pairs[name]] for name in wanted or pairs}


def _in_our_order(
    paths: dict[str, Path], points: dict[str, Array], layout: str | None, strict: bool
) -> tuple[dict[str, Array], list[str]]:
    """Cameras with as many points share a layout, so a camera that sees no face takes the others'."""
    people = {name: arranged(points[name], NAMES) for name in paths if _is_table(paths[name])}
    groups: dict[int, list[str]] = {}
    for name in [name for name in paths if name not in people]:
        groups.setdefault(points[name].shape[2], []).append(name)
    notes = []
    for count, names in groups.items():
        order: list[str] = []
        if count:
            detections = np.concatenate([points[name].reshape(-1, count, 3) for name in names])
            try:
                chosen, layout_notes = choose_layout(paths[names[0]].parent, detections, layout)
                order = LAYOUTS[chosen]
            except AmbiguousLayoutError as error:
                if strict:
                    raise
                layout_notes = [str(error)]
            notes += layout_notes
        people |= {name: arranged(points[name], order) for name in names}
    return people, notes


def _timed(path: Path, frames: Array, people: Array, video: Video | None, fps: float) -> KeypointTracks:
    count = int(frames[-1]) + 1
    limits.FRAMES.check(path, count)
    limits.POINTS.check(path, count * people.shape[1] * people.shape[2])
    dense = np.zeros((count, *people.shape[1:]), np.float32)  # a missing file or row is a frame with nobody in it
    dense[frames] = people
    body, rest = dense[:, :, : len(NAMES)], dense[:, :, len(NAMES) :]
    hands = rest.reshape(count, -1, 2, HAND_POINTS, 3) if rest.any() else None
    if video is None:
        return KeypointTracks(path, fps, body, hands=hands)
    times = video.times
    beyond = times[-1] + np.arange(1, count - len(times) + 1) / video.fps
    return KeypointTracks(path, video.fps, body, np.concatenate([times, beyond])[:count], hands)
