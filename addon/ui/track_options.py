"""The tracking options: their properties, how they are drawn, and the flags that they become.

All three are made from the engine's `settings.OPTIONS`, so a new setting appears in the panel by itself.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from quadrig.core.option import Option
from quadrig.formats.take.settings_file import read_settings
from quadrig.settings import OPTIONS, Settings, flags_of

from .. import versions, wording

OFFERED = {name: option for name, option in OPTIONS.items() if name != "cameras"}  # each camera has its own checkbox
_TOOLTIPS = {
    "markerless": "Find the performer in plain footage, with no markers and no starting pose",
    "markers": "Follow coloured balls, or bright dots, that the performer wears",
    "silhouettes": "Measure and follow the performer's outline, with no neural model. Best with background plates",
    "limbs": "Follow the forearms, shins and edges in several cameras, with no neural model. Can use prior clips",
    "mono": "Follow the upper body in one fixed camera, by its edges and skin, with no neural model",
    "stereo": "Follow the upper body in a stereo pair, by its shirt and skin, with no neural model or background plate",
    "sound": "Match the cameras' sound, such as a clap",
    "motion": "Match the performer's movements, even if there is sound",
    "draft": "Fastest, for a first look",
    "standard": "The usual balance of speed and accuracy",
    "best": "Most accurate, and slowest",
}


def properties(
    line: type[bpy.types.PropertyGroup], method: str | None = None, browsable: bool = True
) -> dict[str, Any]:
    """A property for each setting, or each that `method` uses. Lists hold `line`s; optional numbers get a checkbox.

    Paths that are shown in a file browser cannot be `browsable`, since Blender opens only one at a time.
    """
    definitions = {
        "adopted": StringProperty(
            default="{}", description="The values taken from take.toml, as JSON", options={"HIDDEN"}
        )
    }
    for name, option in OFFERED.items():
        if method and method not in option.methods:
            continue
        definitions[name] = CollectionProperty(type=line) if option.several else _property(name, option, browsable)
        if _has_checkbox(name):
            definitions[f"use_{name}"] = BoolProperty(name=f"Set {label(name)}", description=f"If not: {option.absent}")
    return definitions


def label(name: str) -> str:
    """A setting's name in the interface."""
    return wording.label(name) + " (m)" * (OPTIONS[name].unit == "metres")


def draw(
    layout: bpy.types.UILayout,
    options: bpy.types.PropertyGroup,
    method: str,
    rare: bool,
    idle: Collection[str] = (),
    unset_height: str = "measured",
) -> None:
    """Draw the usual or the `rare` options that a method uses, except unset ones that are `idle` for this take."""
    layout.use_property_split, layout.use_property_decorate = True, False
    for name, option in OFFERED.items():
        if method not in option.methods or option.rare != rare or name == "method":
            continue
        if name in idle and not _values(options, name):
            continue
        if option.clicks:
            _draw_clicks(layout, name, len(getattr(options, name)))
        elif name == "offsets":
            _draw_offsets(layout, options.offsets)
        elif option.several:
            _draw_clips(layout, name, getattr(options, name).keys())
        elif _has_checkbox(name):
            row = layout.row(heading=label(name), align=True)
            row.active = not _has_no_effect(options, option)
            row.prop(options, f"use_{name}", text="")
            value = row.row()
            value.active = getattr(options, f"use_{name}")
            if value.active:
                value.prop(options, name, text="")
            else:  # a number here would look like one that is in use
                value.label(text=unset_height if name == "height" else "automatic")
        else:
            row = layout.row()
            row.active, row.use_property_split = not _has_no_effect(options, option), option.kind is not bool
            row.prop(options, name)


def flags(options: bpy.types.PropertyGroup, method: str, folder: Path) -> list[str]:
    """The flags for the options that a method uses, with paths relative to `folder`. Unset options give none."""
    adopted, words = json.loads(options.adopted), []
    for name, option in OFFERED.items():
        if method not in option.methods:
            continue
        values, flag = _values(options, name), flags_of(name)[0]
        if _has_no_effect(options, option) or adopted.get(name) == values:
            continue
        if option.several and option.kind is Path and name in adopted and not values:
            words.append(flag)  # alone, it overrules the list in take.toml
        elif option.kind is bool:
            words += [flag if value else flag.replace("--", "--no-", 1) for value in values]
        else:
            words += [f"{flag}={folder / value if option.kind is Path else value}" for value in values]
    return words


def adopt(options: bpy.types.PropertyGroup, take: Path) -> None:
    """Copy the values in a take's `take.toml` to the options that the user has not set."""
    for name, values in json.loads(options.adopted).items():
        if name in OFFERED and _values(options, name) == values:
            options.property_unset(name)
            if _has_checkbox(name):
                options.property_unset(f"use_{name}")
    settings, adopted = read_settings(take), {}
    for name, option in OFFERED.items():
        value = getattr(settings, name)
        if value == getattr(Settings, name) or _values(options, name):
            continue
        if option.several:
            for item in value:
                getattr(options, name).add().name = str(item)
        elif option.kind is Path:
            setattr(options, name, str(value))
        else:
            setattr(options, name, value)
        if _has_checkbox(name):
            setattr(options, f"use_{name}", True)
        adopted[name] = _values(options, name)
    options.adopted = json.dumps(adopted)


def _property(name: str, option: Option, browsable: bool) -> Any:
    default = getattr(Settings, name)
    shown = {"name": label(name), "description": option.about[0].upper() + option.about[1:]}
    if option.kind is Path:
        shown["description"] += f". If empty: {option.absent}" if option.absent else ""
        path = {"subtype": "DIR_PATH" if option.folder else "FILE_PATH", "options": versions.PATH_OPTIONS}
        return StringProperty(**shown, **(path if browsable else {}))
    if option.choices:  # a .blend stores a choice by index, so the engine's lists may grow only at their ends
        items = [(choice, choice.title(), _TOOLTIPS.get(choice, "")) for choice in option.choices]
        return EnumProperty(**shown, items=items, default=default)
    if option.kind is bool:
        return BoolProperty(**shown, default=default)
    if option.kind is str:
        search = {"search": lambda _self, _context, _text: option.suggestions} if option.suggestions else {}
        return StringProperty(**shown, **search, default=default or "")
    number = shown | dict(zip(("min", "max"), option.limits or (), strict=False))
    number["default"] = option.usual if default is None else default
    if option.kind is int:
        return IntProperty(**number)
    # Not a LENGTH, which a scene's unit scale would multiply.
    return FloatProperty(**number, precision=3 if "fps" in name else 2)


def _has_no_effect(options: bpy.types.PropertyGroup, option: Option) -> bool:
    """Whether another option takes its place, or one that it needs is off."""
    lacking = option.needs and not getattr(options, option.needs)
    return bool(lacking or (option.overruled_by and getattr(options, option.overruled_by)))


def _has_checkbox(name: str) -> bool:
    return getattr(Settings, name) is None and OFFERED[name].kind in (int, float) and not OFFERED[name].several


def _values(options: bpy.types.PropertyGroup, name: str) -> list[Any]:
    """What has been chosen for a setting: one value for each flag."""
    option, value = OFFERED[name], getattr(options, name)
    if option.several:
        return [bpy.path.abspath(line.name) if option.kind is Path else line.name for line in value]
    if not (getattr(options, f"use_{name}") if _has_checkbox(name) else options.is_property_set(name, ghost=False)):
        return []
    if isinstance(value, str):
        text = value.strip()
        return [bpy.path.abspath(text) if option.kind is Path else text] if text else []
    return [round(value, 4) if option.kind is float else value]  # Blender's floats are single


def beside_label(layout: bpy.types.UILayout, name: str) -> bpy.types.UILayout:
    """The layout to the right of a setting's label."""
    split = layout.split(factor=0.4)  # as Blender splits a property from its label
    heading = split.row()
    heading.alignment = "RIGHT"
    heading.label(text=label(name))
    return split.column(align=True)


def _draw_clips(layout: bpy.types.UILayout, name: str, paths: list[str]) -> None:
    column = beside_label(layout, name)
    column.operator("quadrig.add_clips", icon="ADD").setting = name
    for index, path in enumerate(paths):
        row = column.row(align=True)
        row.label(text=Path(path).name)
        button = row.operator("quadrig.remove_clip", text="", icon="X", emboss=False)
        button.setting, button.index = name, index


def _draw_offsets(layout: bpy.types.UILayout, lines: bpy.types.bpy_prop_collection) -> None:
    column = beside_label(layout, "offsets")
    for line in lines:
        column.prop(line, "name", text="")
    column.operator("quadrig.set_offsets", text="Clear" if lines else "Set by Hand").clear = bool(lines)


def _draw_clicks(layout: bpy.types.UILayout, name: str, count: int) -> None:
    row = beside_label(layout, name).row(align=True)
    row.operator("quadrig.pick", text=f"{count} picked" if count else "Pick", icon="EYEDROPPER").setting = name
    if count:
        row.operator("quadrig.clear_picks", text="", icon="X").setting = name
