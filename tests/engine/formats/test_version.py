"""The files in version-1/ were written by Quadrig, and must keep opening: never write them again."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import quadrig
from quadrig.core.errors import InputError
from quadrig.formats.cameras.lens_file import read_lenses
from quadrig.formats.cameras.point_pairs import read_point_pairs
from quadrig.formats.keypoints.detections import read_detections
from quadrig.formats.motion.body_file import read_body
from quadrig.formats.motion.bone_map_file import read_bone_map
from quadrig.formats.motion.marker_layout import read_layout, read_mapping
from quadrig.formats.motion.result_file import read_result, write_result
from quadrig.formats.take.evidence_file import read_evidence
from quadrig.formats.text.version import check_version
from quadrig.result import Omission, Pin

STORED = Path(__file__).with_name("version-1")
READERS = {
    "performer.body": read_body,
    "bones.json": read_bone_map,
    "cam1.csv": read_detections,
    "intrinsics.toml": read_lenses,
}


def test_a_stored_result_opens():
    result = read_result(STORED / "result.npz")
    assert (result.body.height, result.motion.fps) == pytest.approx((1.8, 30000 / 1001))
    assert result.motion.root[:, 0] == pytest.approx(0.02 * np.arange(6))
    assert [(camera.name, camera.size) for camera in result.cameras] == [("wide", (640, 480)), ("tall", (360, 480))]
    assert (result.markers.names, result.sightings.rays.mean()) == (("head", "foot", "hand"), 0.25)
    assert (result.pins, result.omissions) == ((Pin(2, "Head", (0, 0, 1.6), (1, 0, 0, 0)),), (Omission("tall", 1, 3),))


@pytest.mark.parametrize("name", ["result.npz", "markerless.npz", "marker-file.npz"])
def test_a_stored_result_loses_nothing_when_saved_again(name, tmp_path):
    write_result(read_result(STORED / name), tmp_path / name)
    with np.load(STORED / name) as stored, np.load(tmp_path / name) as again:
        for key in set(stored) - {"header"}:
            np.testing.assert_array_equal(again[key], stored[key], strict=True)
        headers = [json.loads(str(arrays["header"])) for arrays in (stored, again)]
    for camera in headers[0]["cameras"] + headers[1]["cameras"]:
        camera["footage"] = [Path(place).name for place in camera["footage"][-1:]]  # its folders depend on the file's
    del headers[0]["version"]
    assert headers[0].items() <= headers[1].items()


def test_a_stored_markerless_result_can_be_repaired_again():
    result = read_result(STORED / "markerless.npz")
    assert (result.pins, result.omissions) == ((Pin(2, "LeftHand", (0.6, -0.2, 1.3)),), (Omission("tall", 1, 4),))
    assert (result.markers, result.starts, result.cameras[1].fisheye) == (None, (0, 0.25), True)
    repaired = quadrig.repair(result, pins=[Pin(3, "RightHand", (-0.5, -0.2, 1.3))])
    positions, index = repaired.motion.world()[0], repaired.motion.names.index
    for pin in repaired.pins:
        assert positions[pin.frame, index(pin.bone)] == pytest.approx(pin.position, abs=0.02)


def test_the_other_stored_files_open():
    body, bones, detections, lenses = (read(STORED / name) for name, read in READERS.items())
    assert body.height == pytest.approx(1.8, abs=1e-5)
    assert bones == {"Hips": "pelvis"}
    assert (detections.fps, detections.pixels.tolist()) == (25, [[[0, 1]], [[2, 3]]])
    assert [(camera.focal, camera.distortion[0]) for camera in lenses] == [(400, -0.2)] * 2


def test_a_stored_map_of_a_whole_character_opens():
    bones = read_bone_map(STORED / "character.json")
    assert (len(bones), bones["Root"], bones["Hips"], bones["LeftArm"]) == (23, "", "腰", "mixamorig:LeftArm")


@pytest.mark.parametrize("name", READERS)
def test_a_newer_file_is_refused(tmp_path, name):
    (tmp_path / name).write_text(re.sub(r"(version\W+)1", r"\g<1>9", (STORED / name).read_text()))
    with pytest.raises(InputError, match=r"version is 9.*Update Quadrig"):
        READERS[name](tmp_path / name)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_layout, "version = 2"),
        (read_mapping, "version = 2"),
        (read_point_pairs, "version = 2"),
        (read_bone_map, '{"format": "quadrig-bone-map", "version": 2, "bones": []}'),
    ],
)
def test_the_version_is_checked_before_the_contents(tmp_path, read, text):
    (tmp_path / "newer").write_text(text)
    with pytest.raises(InputError, match="Update Quadrig"):
        read(tmp_path / "newer")


def test_a_newer_hull_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", format="quadrig-hull", version=2)
    with pytest.raises(InputError, match="Update Quadrig"):
        read_evidence(tmp_path / "a.npz")


@pytest.mark.parametrize("found", [None, "1", True, 0, 1.5, float("nan"), float("inf"), [1]])
def test_what_is_no_version_is_refused(found):
    with pytest.raises(InputError, match="whole number without quotes"):
        check_version(Path("a.toml"), found, 1)
