import json
from pathlib import Path

import numpy as np
import pytest

import quadrig
from quadrig.cli.main import main
from quadrig.settings import MARKER_FILE, OPTIONS, Settings
from quadrig.vision.colour import NAMES


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("layers", 0, "whole number from 1"),
        ("layers", True, "whole number"),
        ("particles", 700.5, "whole number"),
        ("height", float("nan"), "metres"),
        ("as_published", "no", "true or false"),
        ("start", 3, "path"),
        ("marker_colour", "", "text"),
        ("marker_points", "cam1:1:2,3", "such as"),
        ("marker_points", ["cam1:0:2,3"], "frames from 1"),
        ("marker_points", ["cam1:2,3"], "CAMERA:FRAME:X,Y"),
    ],
)
def test_bad_values_are_named(name, value, remedy):
    with pytest.raises(quadrig.InputError, match=f"{name}: .*{remedy}"):
        Settings(**{name: value})


def test_values_take_their_own_types_and_are_stored_as_json():
    settings = Settings(start="a/pose.trc", marker_points=["rig:a:12:3.5,40"], layers=np.int64(4))
    assert (settings.start, settings.marker_points) == (Path("a/pose.trc"), ("rig:a:12:3.5,40",))
    assert Settings(**json.loads(json.dumps(settings.as_json()))) == settings


def test_what_a_method_ignores_is_said():
    settings = Settings(layers=4, marker_layout="mine.toml", height=1.8)
    assert settings.ignored_by("markers") == ()
    assert [note.split()[0] for note in settings.ignored_by("markerless")] == ["--layers", "--marker-layout"]
    assert [note.split()[0] for note in settings.ignored_by(MARKER_FILE)] == ["--layers"]


def test_what_only_one_of_a_methods_trackers_uses_is_said():
    default, published = (Settings(region_cue=True, smoothing=2, as_published=each) for each in (False, True))
    assert default.ignored_by("stereo") == ("--region-cue was ignored: it needs --as-published.",)
    assert published.ignored_by("stereo") == ("--smoothing was ignored: --as-published does not refine the take.",)
    assert not any("--smoothing" in note for note in published.ignored_by("markerless"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--particles 1", "particles: 1 is out of range"),
        ("--marker-point a:1:2,3 --marker-point b", "'b' is not a place"),
        ("--method markers --as-published --marker-color red --start gone.trc", "gone.trc: there is no such file"),
    ],
)
def test_flags_are_checked_before_the_work(tmp_path, capsys, flags, message):
    assert main(["track", str(tmp_path), "-o", str(tmp_path / "a.npz"), *flags.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_marker_file_is_never_overwritten_and_keywords_are_checked(tmp_path):
    (tmp_path / "a.trc").touch()
    with pytest.raises(quadrig.InputError, match="also an input"):
        quadrig.track(tmp_path / "a.trc", tmp_path / "a.trc")
    with pytest.raises(quadrig.InputError, match="'hieght' is not a setting"):
        quadrig.track(tmp_path, hieght=None)


def test_clicks_overrule_a_colour_and_the_suggested_colours_exist():
    (note,) = Settings(marker_colour="red", marker_points=["a:1:2,3"]).ignored_by("markers")
    assert note == "--marker-colour was ignored: --marker-point takes its place."
    assert set(OPTIONS["marker_colour"].suggestions) == {*NAMES, "bright"}
