"""JSON and YAML files, as trees of tables, lists and plain values."""

import json
import re
from pathlib import Path
from typing import Any

from quadrig.core import limits
from quadrig.core.errors import InputError
from quadrig.formats.text.encoding import check_nesting, read_text

_REMEDY = "Correct it there, or export it again"


def read_json(path: Path, limit: limits.Limit = limits.SETTINGS_BYTES) -> Any:
    """The file's value."""
    text = read_text(path, limit)
    check_nesting(path, text)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(path, f"line {error.lineno} is not JSON ({error.msg})", _REMEDY) from error
    except (ValueError, RecursionError) as error:
        raise InputError(path, "it is not JSON that can be read", _REMEDY) from error


def read_yaml(path: Path) -> Any:
    """The file's value, with every scalar as text. Tags are ignored, so that none runs code and OpenCV's do no harm."""
    import yaml  # slow to import, and seldom needed

    text = re.sub(r"\A\s*%YAML.*", "", read_text(path, limits.YAML_BYTES))
    check_nesting(path, text)
    try:
        tree = yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError, RecursionError) as error:
        line = f"line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else "it"
        raise InputError(path, f"{line} is not valid YAML", _REMEDY) from error
    waiting, count = [(tree, 1)], 0
    while waiting:  # aliases let a small file stand for an endless tree
        (node, depth), count = waiting.pop(), count + 1
        limits.YAML_VALUES.check(path, count + len(waiting))
        if isinstance(node, dict | list):
            limits.NESTING.check(path, depth)
            waiting += [(item, depth + 1) for item in (node.values() if isinstance(node, dict) else node)]
    return tree
