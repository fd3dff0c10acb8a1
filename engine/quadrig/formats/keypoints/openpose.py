"""OpenPose's JSON, which Pose2Sim, AlphaPose and others write too: a folder for a camera, a file for a frame."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from quadrig.capture.keypoint_tracks import HAND_POINTS
from quadrig.core import limits
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.formats.take.listing import entries
from quadrig.formats.text.tree import read_json

FRAME_NUMBER = re.compile(r"(\d{1,18})\D*$")
_KEYS = ("pose_keypoints_2d", "pose_keypoints")  # the second until OpenPose 1.2
_WHOLE_BODY = (133, 136)  # points in COCO-WholeBody and in Halpe's full body, which both end with the hands
_REMEDY = "Write the folder again with the detector, as OpenPose JSON"


def frame_files(folder: Path) -> list[Path]:
    """The files in a folder that are named as frames are."""
    return [path for path in entries(folder) if path.suffix.lower() == ".json" and FRAME_NUMBER.search(path.name)]


def read_openpose(folder: Path, hands: bool = False) -> tuple[Array, Array]:
    """(files,) rising frame numbers, from the files' names, and (files, most people, points, 3) in their own layout.

    For `hands`, see `points_of`.
    """
    files: dict[int, Path] = {}
    for path in frame_files(folder):
        number = int(FRAME_NUMBER.findall(path.name)[0])
        if files.setdefault(number, path) != path:
            cause = f"{files[number].name} and {path.name} are both frame {number}"
            raise InputError(folder, cause, "Keep each camera's files in a folder of its own")
    limits.FRAMES.check(folder, len(files))
    numbers = sorted(files)
    paths = [files[number] for number in numbers]
    return np.array(numbers, np.int64), stacked(folder, [_people(path, hands) for path in paths], paths)


def stacked(source: Path, frames: list[Array], paths: list[Path]) -> Array:
    """(frames, most people, points, 3) from each frame's (people, points, 3), which came from one of `paths`."""
    most, count = max(map(len, frames), default=0), next((people.shape[1] for people in frames if len(people)), 0)
    limits.POINTS.check(source, len(frames) * most * count)
    points = np.zeros((len(frames), max(most, 1), count, 3), np.float32)
    for frame, people in enumerate(frames):
        if len(people) and people.shape[1] != count:
            cause = f"a person has {people.shape[1]} keypoints here, and {count} in earlier frames"
            raise InputError(paths[frame], cause, _REMEDY)
        if len(people):
            points[frame, : len(people)] = people
    return points


def points_of(listed: Any, person: dict[str, Any], hands: bool) -> Array:
    """(points, 3) the `listed` points of a `person`. With `hands`, the left and right hand's follow, or zeros."""
    points = np.array(listed, np.float32).reshape(-1, 3)
    if not hands:
        return points
    if len(points) in _WHOLE_BODY:
        return np.concatenate([points, points[-2 * HAND_POINTS :]])
    sides = [
        person.get(f"hand_{side}_keypoints_2d") or person.get(f"hand_{side}_keypoints") for side in ("left", "right")
    ]
    both = np.array([side or [0] * 3 * HAND_POINTS for side in sides], np.float32)
    return np.concatenate([points, both.reshape(2 * HAND_POINTS, 3)])


def _people(path: Path, hands: bool) -> Array:
    """(people, points, 3)."""
    tree = read_json(path)
    try:
        listed = _lowered(tree)["people"]
        limits.PEOPLE.check(path, len(listed))
        with np.errstate(over="ignore"):
            rows = [
                points_of(each[key], each, hands) for each in map(_lowered, listed) for key in _KEYS if each.get(key)
            ]
            return np.array(rows, np.float32).reshape(len(rows), -1 if rows else 0, 3)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        cause = "it does not list `people`, each with as many x, y and confidence in `pose_keypoints_2d`"
        cause += f", and {HAND_POINTS} such points for a hand" * hands
        raise InputError(path, cause, _REMEDY) from error


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in table.items()}
