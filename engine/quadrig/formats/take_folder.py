"""A take's folder: a calibration, a video or 2D detections for each camera, and perhaps `take.toml`."""

from dataclasses import replace
from pathlib import Path

from quadrig import limits
from quadrig.capture.camera import UNSIZED, Camera
from quadrig.capture.fitting import fit_camera
from quadrig.capture.footage import open_video
from quadrig.capture.levelling import level
from quadrig.capture.sequence import RATE_FILE, USUAL_RATE, pictures_in, stated_rate
from quadrig.capture.take import Take, View
from quadrig.errors import InputError
from quadrig.formats.calibration import (
    KNOWN_FORMATS,
    is_calibration,
    is_one_camera,
    read_camera_files,
    read_one_of,
)
from quadrig.formats.camera_pictures import STILL_SUFFIXES, VIDEO_SUFFIXES
from quadrig.formats.companions import BACKUP_SUFFIXES
from quadrig.formats.detections import read_detections
from quadrig.formats.keypoint_files import find_keypoints, with_keypoints
from quadrig.formats.pairing import pair_by_name
from quadrig.formats.panoptic import is_panoptic
from quadrig.formats.refused_calibrations import refusal, stands_for_calibration
from quadrig.formats.take_settings import SETTINGS_FILE, read_settings
from quadrig.settings import Settings

__all__ = ["read_settings", "read_take", "read_uncalibrated"]

DETECTIONS_FOLDER = "detections"
_SEQUENCE_FOLDERS = ("videos", "images", "frames")
_OWN_FOLDERS = ("backgrounds", "masks")  # which hold pictures that are not footage
_CALIBRATION_FOLDERS = ("calibration", "calibrations", "calib")
_TOOL_FOLDERS = ("colmap", "sparse", "dlt", "dlt3d")  # where other programs leave theirs
_CALIBRATION_SUFFIXES = (".toml", ".qca.txt")  # with "calib" in the name, one is meant as a calibration however broken


def read_take(
    folder: Path, cameras: tuple[str, ...] | None = None, settings: Settings | None = None, *, looking: bool = False
) -> Take:
    """The take in a folder, with the named cameras in that order, or with all in the calibration's.

    With no calibration, or for one video as a file, the cameras are guesses. `settings`, or else the take's own, say
    how to read keypoints. To one who is only `looking`, a layout in doubt is a note and not a refusal.
    """
    take = _with_rate_note(_read_footage(folder, cameras))
    sources = [] if Path(folder).is_file() else find_keypoints(take.folder, anywhere=not take.has_video)
    return with_keypoints(take, sources, settings, looking) if sources else take


def _read_footage(folder: Path, cameras: tuple[str, ...] | None) -> Take:
    folder = Path(folder).absolute()
    if folder.suffix.lower() in VIDEO_SUFFIXES and not folder.is_dir():
        return _uncalibrated(folder.parent, [folder])
    files = _files(folder)
    if (found := _find_calibration(folder, files)) is None:
        if videos := _loose_videos(folder, files):
            return _uncalibrated(folder, videos, cameras)
        raise InputError(
            folder, "it holds no calibration file", f"Put one in this folder, in one of these formats: {KNOWN_FORMATS}"
        )
    calibration, rig, notes = found
    limits.CAMERAS.check(calibration, len(rig))
    filed, (rig, changes) = rig, level(rig)
    notes += changes
    as_filed = tuple(filed) if changes else ()
    known = {camera.name: camera for camera in rig}
    wanted = list(dict.fromkeys(cameras or known))
    for name in wanted:
        if name not in known:
            raise InputError(calibration, f"it has no camera named {name!r}", f"Choose from {', '.join(known)}")
    recordings = _find_recordings(folder, files, list(known))
    unused = tuple(name for name in known if name not in wanted)
    if not recordings:  # keypoints stand in for them
        views = [View(_sized(known[name], calibration), None) for name in wanted]
        return Take(folder, tuple(views), tuple(notes), unused, as_filed=as_filed)
    filmed = recordings[0].suffix.lower() != ".csv"
    kind, ending = ("video", ".mp4") if filmed else ("file", ".csv")
    pairs = pair_by_name(list(known), recordings, wanted)
    spare = ", ".join(path.name for path in recordings if path not in pairs.values())
    if missing := [name for name in wanted if name not in pairs]:
        cause = f"no {kind} is named after camera {', '.join(map(repr, missing))} of {calibration.name}"
        remedy = (
            f"Name each {kind} after its camera, as in {missing[0]}{ending}, or leave the camera out with `cameras`"
        )
        raise InputError(recordings[0].parent, cause + (f" (left over: {spare})" if spare else ""), remedy)
    if spare:
        notes.append(f"No camera in {calibration.name} is named after {spare}, so that footage was not used.")
    views = []
    for name in wanted:
        if pairs[name].stem != name:
            notes.append(f"{name}: paired with {pairs[name].name}, by name.")
        if filmed:
            video = open_video(pairs[name])
            camera, assumed = fit_camera(known[name], video)
            notes += assumed
            views.append(View(camera, video))
        else:
            views.append(View(_sized(known[name], calibration), None, detections=read_detections(pairs[name])))
    return Take(folder, tuple(views), tuple(notes), unused, as_filed=as_filed)


def _sized(camera: Camera, calibration: Path) -> Camera:
    if camera.size == UNSIZED:
        remedy = "Add image_width and image_height to an OpenCV file, or use the Anipose format"
        cause = f"it gives no picture size for camera {camera.name!r}, and there is no video"
        raise InputError(calibration, cause, remedy)
    return camera


def read_uncalibrated(folder: Path, cameras: tuple[str, ...] | None = None) -> Take:
    """The videos in a folder with guessed cameras, whatever calibration lies beside them."""
    folder = Path(folder).absolute()
    if not (videos := _loose_videos(folder, _files(folder))):
        raise InputError(folder, "it holds no videos", "Put one for each camera in this folder, or in videos/")
    return _uncalibrated(folder, videos, cameras)


def _loose_videos(folder: Path, files: list[Path]) -> list[Path]:
    paths = _files_under(folder, "videos") or files
    videos = [path for path in paths if path.suffix.lower() in VIDEO_SUFFIXES and not _is_review(path, [])]
    return videos or _sequences(folder, beside=False)


def _uncalibrated(folder: Path, paths: list[Path], cameras: tuple[str, ...] | None = None) -> Take:
    """Each video gets a guessed camera of its name. Several stand in a ring, so that they can be told apart."""
    limits.CAMERAS.check(folder, len(paths))
    known = {path.stem: path for path in paths}
    if twins := [path for path in paths if known[path.stem] != path]:
        cause = f"{twins[0].name} and {known[twins[0].stem].name} would give two cameras one name"
        raise InputError(folder, cause, "Keep one of them, or rename it")
    for name in cameras or ():
        if name not in known:
            raise InputError(folder, f"it has no video named {name!r}", f"Choose from {', '.join(known)}")
    views = []
    for name in dict.fromkeys(cameras or known):
        video, around = open_video(known[name]), list(known).index(name) / len(known)
        views.append(View(Camera.guessed(name, video.size, around), video))
    unused = tuple(name for name in known if cameras and name not in cameras)
    return Take(folder, tuple(views), unused=unused, calibrated=False)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        remedy = "Choose the folder that holds the calibration and the videos"
        raise InputError(folder, f"it cannot be opened as a folder ({error.strerror})", remedy) from error


def _files(folder: Path) -> list[Path]:
    return [path for path in _entries(folder) if not path.is_dir()]


def _find_calibration(folder: Path, files: list[Path]) -> tuple[Path, tuple[Camera, ...], list[str]] | None:
    """The file or folder of the calibration, its cameras, and notes. A file of the whole rig comes first."""
    others = (*VIDEO_SUFFIXES, *STILL_SUFFIXES, *BACKUP_SUFFIXES)
    found = [
        path
        for path in files
        if path.name.lower() != SETTINGS_FILE
        and not path.name.lower().endswith(others)
        and _is_meant_as_calibration(path)
    ]
    singles = [path for path in found if is_one_camera(path)]
    found = [path for path in found if path not in singles]
    subfolders = [path for path in _entries(folder) if path.is_dir()]
    folders = [path for path in subfolders if path.name.lower() in _CALIBRATION_FOLDERS]
    if not found and len(singles) > bool(folders):  # one stray matrix does not outrank a calibration folder
        return folder, read_camera_files(singles), []
    found = found or folders or [path for path in subfolders if path.name.lower() in _TOOL_FOLDERS][:1]
    if not found:
        if reason := next(filter(None, map(refusal, filter(stands_for_calibration, files))), None):
            raise reason
        return None
    path, rig, notes = read_one_of(folder, found)
    if path.is_file() and is_panoptic(path):  # it lists the whole dome, of which people download a few views
        videos = [*_files_under(folder, "videos"), *files]
        filmed = pair_by_name([camera.name for camera in rig], [video for video in videos if video != path], [])
        if 0 < len(filmed) < len(rig):
            notes.append(f"Of the {len(rig)} cameras in {path.name}, the {len(filmed)} with footage were used.")
            rig = tuple(camera for camera in rig if camera.name in filmed)
    return path, rig, notes


def _is_meant_as_calibration(path: Path) -> bool:
    name = path.name.lower()
    if "calib" in name and name.endswith(_CALIBRATION_SUFFIXES):
        return True
    try:
        return path.is_file() and is_calibration(path)
    except InputError:  # a file that another program has locked must not stop the search
        return False


def _files_under(folder: Path, name: str) -> list[Path]:
    return [file for path in _entries(folder) if path.name.lower() == name and path.is_dir() for file in _files(path)]


def _find_recordings(folder: Path, files: list[Path], names: list[str]) -> list[Path]:
    """The files in videos/, or else those in detections/, or else the videos beside the calibration, or stills."""
    tables = [path for path in _files_under(folder, DETECTIONS_FOLDER) if path.suffix.lower() == ".csv"]
    for candidates in (_files_under(folder, "videos"), [] if tables else files):
        videos = [path for path in candidates if path.suffix.lower() in VIDEO_SUFFIXES and not _is_review(path, names)]
        if videos:
            return videos
    if not tables and pair_by_name(names, sequences := _sequences(folder, beside=True), []):
        return sequences
    if tables or find_keypoints(folder, anywhere=True):
        return tables
    for candidates in (_files_under(folder, "videos"), _files_under(folder, "images"), files):
        stills = [path for path in candidates if path.suffix.lower() in STILL_SUFFIXES]
        if pair_by_name(names, stills, []):
            return stills
    raise InputError(folder, "it holds no videos", f"Put them here or in videos/, named like {names[0]}.mp4")


def _sequences(folder: Path, beside: bool) -> list[Path]:
    """The folders of frames in videos/, images/ or frames/; or else, if they may be `beside` those, in the take's."""
    parents = [path for path in _entries(folder) if path.name.lower() in _SEQUENCE_FOLDERS and path.is_dir()]
    for parent in [*parents, *[folder] * beside]:
        others = (*_OWN_FOLDERS, *_CALIBRATION_FOLDERS)
        if found := [path for path in _entries(parent) if path.name.lower() not in others and pictures_in(path)]:
            return found
    return []


def _with_rate_note(take: Take) -> Take:
    videos = [(view.camera.name, view.video) for view in take.views if view.video and len(view.video.pictures) > 1]
    if not (names := [name for name, video in videos if stated_rate(video.path) is None]):
        return take
    note = (
        f"The pictures of {', '.join(names)} were taken to be at {USUAL_RATE:g} fps. "
        f"If they are not, write their rate in a file {RATE_FILE} beside their folders."
    )
    return replace(take, notes=(*take.notes, note))


def _is_review(path: Path, names: list[str]) -> bool:
    """Whether a video is named as our own output: `cam1-review.mp4` must never stand in for a missing `cam1.mp4`."""
    stem = path.stem.lower()
    return stem.endswith("review") and stem not in map(str.lower, names)
