"""The review as one HTML page that needs no other file and no network."""

import base64
import colorsys
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from quadrig.animation.doubts import segment_tints
from quadrig.body.skeleton import FINGER_PARTS, JOINTS, SIDES, part_of
from quadrig.core.arrays import Array
from quadrig.core.runs import inclusive_runs
from quadrig.overlay import charts
from quadrig.overlay.marks import TINT
from quadrig.result import Result
from quadrig.result.doubts import Doubt, never_measured
from quadrig.result.fingers import has_fingers, without_fingers

_ROWS = {
    "head": ("Neck", "Head"),
    "trunk": ("Hips", "Spine", "Spine1", "Spine2"),
    "arm": ("Shoulder", "Arm", "ForeArm", "Hand"),
    "fingers": tuple(f"Hand{part}" for part in FINGER_PARTS),
    "leg": ("UpLeg", "Leg", "Foot", "ToeBase"),
}
_BODY, _WEAKEST = "#e8e8e8", "#ffb340"
_GOLDEN = 0.381966  # of a turn of hue from one camera to the next, which keeps any number of them apart


def page(result: Result, title: str, video: bytes) -> str:
    """The page around `video`, an MP4 with a picture for each frame. Every name from a file is escaped."""
    found, frames, fps = result.doubts(), len(result.motion.root), result.motion.fps
    facts = [f"{frames} frames at {fps:.5g} fps ({frames / fps:.1f} s)", f"height {result.body.height:.2f} m"]
    facts += [f"{result.settings['method']} method"] if result.settings.get("method") else []
    notes = list(result.notes)
    if unseen := [name for name, never in zip(JOINTS, never_measured(without_fingers(result)), strict=True) if never]:
        notes.append(f"Never measured well, and so in no range: {', '.join(unseen)}.")
    notes += _unmeasured_hands(result)
    return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(title),
        facts=escape(" · ".join(facts)),
        frames=frames,
        fps=repr(float(fps)),
        charts=_charts(result, found),
        doubts=_doubts(found),
        cameras=_cameras(result),
        notes=f"<h2>Notes</h2>{''.join(f'<p>{escape(note)}</p>' for note in notes)}" if notes else "",
        video=base64.b64encode(video).decode("ascii"),
    )


def _unmeasured_hands(result: Result) -> list[str]:
    notes = []
    for side, measured in zip(SIDES, result.hands_measured.T, strict=True) if has_fingers(result) else ():
        if spans := [f"{first + 1}-{last + 1}" for first, last in inclusive_runs(~measured)]:
            notes.append(f"The {side.lower()} hand's fingers were not measured in frames {', '.join(spans)}.")
    return notes


def _charts(result: Result, found: list[Doubt]) -> str:
    bands, errors, drawn = [(doubt.first, doubt.last) for doubt in found], result.camera_errors, []
    if np.isfinite(errors).any():
        top = 2 * max(np.ceil(np.nanmax(errors) / 2), 1)
        series = [(column, _colour(view)) for view, column in enumerate(errors.T)]
        keys = "".join(_key(camera.name, _colour(view)) for view, camera in enumerate(result.cameras))
        scale = f"{top:g} px", f"{top / 2:g}", "0"
        drawn.append(_figure("Error", keys, scale, charts.lines(series, top, np.fmax, bands)))
    body = without_fingers(result)
    measured = body.joint_confidence[:, ~never_measured(body)]
    series = [(measured.min(axis=1, initial=1), _WEAKEST), (result.frame_confidence, _BODY)]
    keys = _key("whole body", _BODY) + _key("weakest bone", _WEAKEST)
    drawn.append(_figure("Confidence", keys, ("1", "0.5", "0"), charts.lines(series, 1, np.fmin, bands)))
    tints, rows = segment_tints(result, found), dict[str, Array]()
    for label, parts in _ROWS.items():
        for joint, name in enumerate(result.motion.names):
            if part_of(name) in parts:
                row = f"{name.removesuffix(part_of(name)).lower()} {label}".strip()
                rows[row] = np.maximum(rows.get(row, 0), tints[:, joint])
    strips = charts.strips(np.column_stack(list(rows.values())), f"rgb{TINT}")
    return "".join([*drawn, _figure("Doubt by limb", "", list(rows), strips)])


def _figure(heading: str, keys: str, scale: Sequence[str], svg: str) -> str:
    axis = "".join(f"<span>{label}</span>" for label in scale)
    plot = f'<div class="axis">{axis}</div><div class="plot">{svg}<div class="playhead"></div></div>'
    return f"<figure><figcaption><b>{heading}</b>{keys}</figcaption>{plot}</figure>"


def _doubts(found: list[Doubt]) -> str:
    rows = [
        f'<tr class="doubt" data-first="{doubt.first}" data-last="{doubt.last}"><td><button>{doubt.frames}</button>'
        f'<td>{escape(doubt.reason)}<td title="{escape(", ".join(doubt.bones))}">{escape(doubt.subject)}'
        for doubt in found
    ]
    return f"<table><tr><th>Frames<th>Reason<th>Where{''.join(rows)}</table>" if rows else "<p>None.</p>"


def _cameras(result: Result) -> str:
    rows = []
    for view, (camera, errors) in enumerate(zip(result.cameras, result.camera_errors.T, strict=True)):
        seen, cells = np.isfinite(errors), "<td colspan=3>never saw the performer"
        if seen.any():
            worst = int(np.nanargmax(errors))
            cells = f"<td>{seen.mean():.0%}<td>{np.median(errors[seen]):.1f} px"
            cells += f'<td data-first="{worst}">{errors[worst]:.1f} px at <button>{worst + 1}</button>'
        rows.append(f"<tr><td>{_key(camera.name, _colour(view))}<td>{camera.size[0]}&times;{camera.size[1]}{cells}")
    header = "<h2>Cameras</h2><table><tr><th>Camera<th>Size<th>Seen<th>Median<th>Worst"
    return f"{header}{''.join(rows)}</table>" if rows else ""


def _key(name: str, colour: str) -> str:
    return f'<span class="key"><i style="background:{colour}"></i>{escape(name)}</span>'


def _colour(view: int) -> str:
    return "#" + bytes(round(255 * c) for c in colorsys.hls_to_rgb((0.56 + view * _GOLDEN) % 1, 0.66, 0.75)).hex()
