"""What a user can choose about a solve, checked once.

Each field of `Settings` is a key of `take.toml`, a keyword of `quadrig.track`, a flag of `quadrig track` and an option
in Blender's panel. All four are made from the field and its `Option`, so a new setting is one entry here.
"""
# ruff: noqa: RUF009 - `_setting` gives a dataclass field, not a shared default

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from quadrig.core.option import CLICK, OFFSET, Option

METHODS = ("markerless", "markers", "silhouettes", "limbs", "mono", "stereo")
LIVE_METHODS = ("markerless", "markers", "mono", "stereo")
LIVE_SETTINGS = (
    "method", "height", "body", "cameras", "calibration", "sync", "offsets", "fps", "mirrored", "seed", "performer",
    "performer_point", "hands", "layers", "particles", "marker_colour", "marker_points", "marker_layout",
    "skin_points", "shirt_points", "edge_weight", "point_pairs",
)  # fmt: skip
"""The settings that apply to live tracking."""
QUALITIES = ("draft", "standard", "best")
SWAPS = ("body", "arms", "legs")  # what a repair can swap the sides of
SYNCS = ("auto", "sound", "motion", "none")
KEYPOINT_LAYOUTS = (
    "auto", "coco_17", "coco_18", "body_25", "body_25b", "halpe_26", "coco_133", "mediapipe_33", "halpe_136",
)  # fmt: skip
UP_AXES = ("auto", "x", "y", "z", "-x", "-y", "-z")
ALL_CAMERAS, NO_CAMERAS = "all", "none"
MARKER_FILE = "marker file"
"""Stands for the method when the take is a file of 3D markers."""
MARKER_FILE_ENDINGS = (".c3d", ".trc")

_MARKERLESS = ("markerless",)
_PARTICLE_METHODS = ("markers", "limbs", "mono", "stereo")
_PAPER_METHODS = (*_PARTICLE_METHODS, "silhouettes")
_T = TypeVar("_T")


def _setting(default: _T, kind: type, about: str, metavar: str | None = None, **more: Any) -> _T:
    more.setdefault("methods", (*METHODS, MARKER_FILE))
    return field(default=default, metadata={"option": Option(kind, about, metavar, **more)})


def _clicks(about: str, flag: str, methods: tuple[str, ...]) -> Any:
    return _setting((), str, about, "CAMERA:FRAME:X,Y", methods=methods, form=CLICK, several=True, spellings=(flag,))


def _frame_rate(about: str, absent: str, **more: Any) -> Any:
    more |= {"limits": (1, 1000), "unit": "frames a second", "usual": 30, "rare": True}
    return _setting(None, float, about, "RATE", absent=absent, **more)


def _cameras(about: str, absent: str) -> Any:
    about, words = f"{about}: names with commas between, {ALL_CAMERAS} or {NO_CAMERAS}", (ALL_CAMERAS, NO_CAMERAS)
    return _setting(None, str, about, "NAMES", absent=absent, methods=METHODS, suggestions=words, rare=True)


def _particle_filter_size(about: str, **more: Any) -> Any:
    return _setting(None, int, about, "N", absent="the method's own", rare=True, methods=_PARTICLE_METHODS, **more)


@dataclass(frozen=True)
class Settings:
    """The choices for one solve. Paths may be given as text, and tuples as lists."""

    method: str = _setting("markerless", str, "how to track", choices=METHODS, methods=METHODS)
    quality: str = _setting("standard", str, "speed against accuracy", choices=QUALITIES, methods=_MARKERLESS)
    height: float | None = _setting(
        None,
        float,
        "the performer's height",
        "METRES",
        absent="measured",
        limits=(0.5, 2.6),
        unit="metres",
        usual=1.72,
        overruled_by="body",
    )
    body: Path | None = _setting(
        None, Path, "the performer's saved body, or a result (.npz) of theirs", "FILE", absent="measured"
    )
    cameras: tuple[str, ...] | None = _setting(
        None, str, "the names of the cameras to use", absent="all", methods=METHODS, several=True
    )
    calibration: Path | None = _setting(
        None, Path, "the cameras' calibration", "FILE", absent="the take's own", methods=METHODS, rare=True
    )
    sync: str = _setting("auto", str, "how to find when each camera started", choices=SYNCS, methods=METHODS, rare=True)
    offsets: tuple[str, ...] = _setting(
        (),
        str,
        "how long before the first camera another started, or else the time of one moment in each camera's video",
        "CAMERA=SECONDS",
        absent="found",
        methods=METHODS,
        form=OFFSET,
        several=True,
        spellings=("--offset",),
        rare=True,
    )
    moving_cameras: bool = _setting(
        True, bool, "notice a camera that moves, and follow it by its background", methods=_MARKERLESS, rare=True
    )
    camera_path: Path | None = _setting(
        None,
        Path,
        "a moving camera's path, as saved from an animated camera in Blender",
        "PATH.json",
        absent="found from the background",
        methods=_MARKERLESS,
        rare=True,
    )
    fps: float | None = _frame_rate("the output's frame rate", "the take's")
    capture_fps: float | None = _frame_rate(
        "the rate at which slow-motion video was filmed", "the video's own tag, or real time", methods=METHODS
    )
    slow_motion: str | None = _cameras("the cameras that --capture-fps is for", "all")
    mirrored: str | None = _cameras(
        "the cameras that film a mirror image, as selfies do", "any that disagree with most"
    )
    keypoint_layout: str = _setting(
        "auto",
        str,
        "the order of the points in a take's keypoint files",
        choices=KEYPOINT_LAYOUTS,
        methods=_MARKERLESS,
        rare=True,
    )
    keypoint_fps: float | None = _frame_rate(
        "the frame rate of keypoint files that have no video beside them", "the output's, or 60", methods=_MARKERLESS
    )
    seed: int = _setting(0, int, "for any random choices", "N", limits=(0, 2**31 - 1), methods=METHODS, rare=True)
    performers: int = _setting(
        1, int, "how many people to track, each to outputs of their own", "N", limits=(1, 8), methods=_MARKERLESS
    )
    performer: int | None = _setting(
        None,
        int,
        "whom to track, by their number in `quadrig people`",
        "NUMBER",
        absent="the most central",
        limits=(1, 8),
        usual=1,
        methods=_MARKERLESS,
        overruled_by="performer_point",
        rare=True,
    )
    performer_point: tuple[str, ...] = _clicks("the person to track, in the footage", "--performer-point", _MARKERLESS)
    smoothing: float = _setting(
        1.0,
        float,
        "how much jitter to remove: 2 is twice the usual, and a punch stays sharp",
        "AMOUNT",
        limits=(0.1, 10),
        methods=METHODS,
    )
    contacts: bool = _setting(
        True,
        bool,
        "hold planted feet still, and keep them above the floor",
        methods=("markerless", "markers", "silhouettes", "limbs"),
    )
    hands: bool = _setting(
        False, bool, "also track the fingers and wrists, which takes up to twice as long", methods=METHODS
    )
    as_published: bool = _setting(
        False,
        bool,
        "run the paper's method as it stands, with no whole-take refinement",
        methods=_PAPER_METHODS,
        rare=True,
    )
    start: Path | None = _setting(
        None,
        Path,
        "joints whose first frame gives the starting pose and the bones' lengths",
        "POSE.trc",
        absent="found",
        rare=True,
        methods=_PAPER_METHODS,
    )
    layers: int | None = _particle_filter_size("annealing layers", limits=(1, 100), usual=3)
    particles: int | None = _particle_filter_size("particles in each layer", limits=(10, 100_000), usual=700)
    marker_colour: str = _setting(
        "yellow",
        str,
        "the markers' colour: a name, #rrggbb, or bright for dots on a dark image",
        "COLOUR",
        methods=("markers",),
        spellings=("--marker-colour", "--marker-color"),
        overruled_by="marker_points",
        suggestions=("yellow", "orange", "red", "pink", "magenta", "purple", "blue", "cyan", "green", "lime", "bright"),
    )
    marker_points: tuple[str, ...] = _clicks(
        "a marker in the footage, to learn the colour from", "--marker-point", ("markers",)
    )
    marker_layout: Path | None = _setting(
        None,
        Path,
        "where the markers are on the body",
        "LAYOUT.toml",
        absent="the standard 23, or a marker file's own labels",
        methods=("markers", MARKER_FILE),
    )
    subject: str | None = _setting(
        None, str, "whose markers to solve, among several", "NAME", absent="the only one", methods=(MARKER_FILE,)
    )
    up_axis: str = _setting(
        "auto", str, "the marker file's axis that points up", choices=UP_AXES, methods=(MARKER_FILE,)
    )
    prior: tuple[Path, ...] = _setting(
        (),
        Path,
        "motion like the take's, to learn poses from: .bvh, or .amc with its .asf beside it",
        "CLIP",
        absent="no prior",
        methods=("limbs",),
        several=True,
    )
    templates: Path | None = _setting(
        None,
        Path,
        "a folder of patches that show the forearms and shins",
        "FOLDER",
        absent="learnt from the take",
        methods=("limbs",),
        folder=True,
        rare=True,
    )
    end_effectors: bool = _setting(
        True, bool, "track the forearms and shins by themselves, to guide the body", methods=("limbs",), rare=True
    )
    skin_points: tuple[str, ...] = _clicks(
        "bare skin in the footage, to learn its colour from", "--skin-point", ("mono", "stereo")
    )
    shirt_points: tuple[str, ...] = _clicks(
        "the shirt in the footage, to learn its colour from", "--shirt-point", ("stereo",)
    )
    region_cue: bool = _setting(
        False,
        bool,
        "as published, also score how much of the body lies on the shirt",
        methods=("stereo",),
        needs="as_published",
        rare=True,
    )
    edge_weight: float | None = _setting(
        None,
        float,
        "the weight of edges against skin, from 0 to 1",
        "SHARE",
        absent="the method's own",
        limits=(0, 1),
        usual=0.5,
        rare=True,
        methods=("mono",),
    )
    point_pairs: Path | None = _setting(
        None,
        Path,
        "places in the performer's plane with their pixels, to fit the camera to",
        "PAIRS.toml",
        absent="the calibration, or the performer's height",
        rare=True,
        methods=("mono",),
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value is not None or getattr(Settings, name) is not None:
                object.__setattr__(self, name, option.checked(name, value))

    def paths(self) -> list[tuple[str, Path]]:
        """Each file or folder that is named, with the name of its setting."""
        named = [(name, getattr(self, name)) for name, option in OPTIONS.items() if option.kind is Path]
        return [
            (name, path) for name, value in named if value for path in (value if OPTIONS[name].several else [value])
        ]

    def as_json(self) -> dict[str, object]:
        """Every setting as a plain JSON value."""
        return {name: _plain(getattr(self, name)) for name in OPTIONS}

    def uses(self, name: str) -> bool:
        """Whether the chosen method uses the setting of this name."""
        return self.method in OPTIONS[name].methods

    def ignored_by(self, method: str) -> tuple[str, ...]:
        """A sentence for each setting that was changed from its default, and that `method` does not use."""
        user = "solving a marker file" if method == MARKER_FILE else f"the {method} method"
        notes = []
        for name, option in OPTIONS.items():
            if getattr(self, name) == getattr(Settings, name) or (name, self.method) == ("method", "markers"):
                continue
            ignored = f"{flags_of(name)[0]} was ignored"
            if method not in option.methods:
                methods = " or ".join(other for other in option.methods if other in METHODS)
                hint = "" if method == MARKER_FILE else f" It is for --method {methods}."
                notes.append(f"{ignored}: {user} does not use it.{hint}")
            elif option.overruled_by and getattr(self, option.overruled_by):
                notes.append(f"{ignored}: {flags_of(option.overruled_by)[0]} takes its place.")
            elif option.needs and not getattr(self, option.needs):
                notes.append(f"{ignored}: it needs {flags_of(option.needs)[0]}.")
            elif name == "smoothing" and self.as_published and method in _PAPER_METHODS:
                notes.append(f"{ignored}: --as-published does not refine the take.")
        if self.body and self.start and method in OPTIONS["start"].methods:
            notes.append("The bones' lengths in --start were ignored: it gives the pose, and --body the body.")
        return tuple(notes)


OPTIONS: dict[str, Option] = {entry.name: entry.metadata["option"] for entry in fields(Settings)}


def flags_of(name: str) -> tuple[str, ...]:
    """The flags of `quadrig track` that give a setting; the first is the usual one."""
    return OPTIONS[name].spellings or (f"--{name.replace('_', '-')}",)


def is_named(name: str, cameras: object) -> bool:
    """Whether a setting's comma-separated `cameras` include this one, whose own name may hold a comma."""
    ours, listed = (",".join(["", *map(str.strip, str(text or "").split(",")), ""]) for text in (name, cameras))
    return cameras == ALL_CAMERAS or ours in listed


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.as_posix() if isinstance(value, Path) else value
