"""A whole video's keypoints in one JSON file: AlphaPose's, in its COCO or its OpenPose form, and MMPose's."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from quadrig.core import limits
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.formats.keypoints.openpose import FRAME_NUMBER, points_of, stacked
from quadrig.formats.text.encoding import peek_text
from quadrig.formats.text.tree import read_json

_SIGNATURES = (
    (r'"(image_id|frame_id)"\s*:', r'"keypoints"\s*:'),
    (r'\A\s*\{\s*"[^"]*\d[^"]*"\s*:\s*\{', r'"people"\s*:'),
)
_REMEDY = "Write it again with the detector, as AlphaPose's alphapose-results.json or MMPose's predictions"


def is_one_json(path: Path) -> bool:
    """Whether a file starts as these do."""
    text = peek_text(path) if path.suffix.lower() == ".json" and path.is_file() else ""
    return any(all(re.search(sign, text) for sign in signs) for signs in _SIGNATURES)


def read_one_json(path: Path, hands: bool = False) -> tuple[Array, Array]:
    """(frames,) rising frame numbers, and (frames, most people, points, 3) in the file's own layout.

    For `hands`, see `openpose.points_of`.
    """
    tree, frames = read_json(path, limits.TEXT_BYTES), dict[int, list[Array]]()
    try:
        with np.errstate(over="ignore"):
            for image, person, listed in _people(tree):
                number = int(FRAME_NUMBER.findall(re.sub(r"\.\w+$", "", str(image)))[0])
                if number > limits.FRAMES.most:
                    cause = f"the number of its image {image} is too large to be a frame's"
                    raise InputError(path, cause, "Number the images from 0, not by their time or date")
                frames.setdefault(number, []).append(points_of(listed, person, hands))
                limits.PEOPLE.check(path, len(frames[number]))
        people = [np.array(frames[number]) for number in sorted(frames)]
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
        cause = "it does not list people, each with a numbered image and as many x, y and confidence in `keypoints`"
        raise InputError(path, cause, _REMEDY) from error
    if not frames:
        raise InputError(path, "it holds no people", _REMEDY)
    return np.array(sorted(frames), np.int64), stacked(path, people, [path] * len(people))


def _people(tree: Any) -> Iterator[tuple[object, Any, Any]]:
    """Each detection's image, by name or number, its entry, and its x, y and confidence for each point."""
    if isinstance(tree, dict) and "instance_info" not in tree:
        yield from (
            (image, each, each["pose_keypoints_2d"]) for image, frame in tree.items() for each in frame["people"]
        )
        return
    for entry in tree["instance_info"] if isinstance(tree, dict) else tree:
        if "instances" in entry:
            for each in entry["instances"]:
                yield entry["frame_id"], each, np.column_stack([each["keypoints"], each["keypoint_scores"]])
        else:
            yield entry["image_id"], entry, entry["keypoints"]
