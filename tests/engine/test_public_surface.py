"""What users' scripts rely on. Entries may be added; once released, none may change or go.

released_surface.txt is what this file prints when it is run, with the released engine on the path, as
`python test_public_surface.py TAKE`. TAKE is any calibrated take. Add to that list at each release.
"""

import inspect
import io
import json
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import get_args, get_type_hints
from unittest.mock import patch

import quadrig
from quadrig.cli.main import _parser, main
from quadrig.settings import OPTIONS, Settings
from quadrig.synthesis.recipe import Recipe

HERE = Path(__file__).parent
UNRELEASED = {"doctor", "inspect", "live", "people"}


def arguments(path, function):
    """A line for each argument, so that optional ones may be added; and one for all that are required."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters):
        default = getattr(each.default, "__name__", repr(each.default))
        position = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        bare = each.replace(annotation=each.empty, default=each.empty)
        yield f"{path}({bare}{'' if each.default is each.empty else f'={default}'}){position}"
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    yield f"{path}() requires {sum(each.default is each.empty for each in named)}"


def attributes(path, kind, parents=()):
    """Every public attribute and method that can be reached from a type, by its path: class names are internal."""
    for inner in get_args(kind):
        yield from attributes(path, inner, parents)
    if not getattr(kind, "__module__", "").startswith("quadrig") or kind in parents:
        return
    hints = get_type_hints(kind)
    for name in {name for name in (*dir(kind), *hints) if not name.startswith("_")}:
        yield (here := f"{path}.{name}")
        member = getattr(kind, name, None)
        if isinstance(member, property | cached_property):
            hints[name] = get_type_hints(getattr(member, "fget", None) or member.func).get("return")
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield from arguments(here, member)
            hints[name] = get_type_hints(member).get("return")
        if hints.get(name) is not quadrig.Result:
            yield from attributes(here, hints.get(name), (*parents, kind))
    if is_dataclass(kind):
        yield from (f"{path} has the field {field.name}" for field in fields(kind))


def python_surface():
    for name in quadrig.__all__:
        offered = getattr(quadrig, name)
        yield from arguments(name, offered)
        if inspect.isclass(offered):
            yield from attributes(name, offered)
        elif quadrig.Result not in (kind := get_type_hints(offered)["return"], *get_args(kind)):
            yield from attributes(f"{name}()", kind)
    yield from (f"InputError.{name}" for name in vars(quadrig.InputError("subject", "cause", "remedy")))
    yield from (f"track({name}={getattr(Settings, name)!r})" for name in OPTIONS)
    yield from (f"synth({field.name}={field.default!r})" for field in fields(Recipe))


def flag_surface():
    for command, parser in _parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                yield f"quadrig {command} {flag}"
                yield from (f"quadrig {command} {flag} {choice}" for choice in action.choices or ())
    yield from (f"quadrig {flag}" for flag in _parser()._option_string_actions)


def json_keys(path, value):
    for item in value if isinstance(value, list) else ():
        yield from json_keys(f"{path}[]", item)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from json_keys(f"{path}.{key}", item)


def json_surface(take, folder):
    def keys(*words):
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as progress:
            main([*map(str, words), "--progress", "json"])
        for label, stream in ((f"{words[0]} --json", output), ("--progress json", progress)):
            for line in stream.getvalue().splitlines():
                yield from json_keys(f"{label}: ", json.loads(line))

    result = HERE / "formats/version-1/result.npz"
    (folder / "takes/empty").mkdir(parents=True)
    yield from keys("export", result, "-o", folder / "truth.trc")
    yield from keys("evaluate", result, folder / "truth.trc", "--align", "--per-joint", "--per-frame", "--json")
    yield from keys("inspect", take, "--json")
    yield from keys("batch", folder / "takes", "-o", folder / "clips", "--json")
    yield from keys("calibrate", "--print", folder / "board.svg", "--json")
    calibration = get_type_hints(quadrig.calibrate)["return"](cameras=())
    with patch("quadrig.verbs.calibrate.calibrate", return_value=calibration):
        yield from keys("calibrate", folder, "--json")


def released(printed_as_json):
    lines = (HERE / "released_surface.txt").read_text("utf-8").splitlines()
    return {line for line in lines if ("json: " in line) == printed_as_json}


def test_no_name_is_offered_by_accident():
    names = {line.partition("(")[0] for line in released(False) if "() requires" in line}
    assert dir(quadrig) == sorted({name for name in names if "." not in name} | UNRELEASED)


def test_every_released_name_argument_attribute_and_flag_remains():
    assert sorted(released(False) - {*python_surface(), *flag_surface()}) == []


def test_every_released_json_key_remains(shared, tmp_path):
    assert sorted(released(True) - set(json_surface(shared / "takes/walk", tmp_path))) == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*sorted({*python_surface(), *flag_surface(), *json_surface(sys.argv[1], Path(scratch))}), sep="\n")
