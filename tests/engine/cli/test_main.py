import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import quadrig
from quadrig.cli.main import main


def run(capsys, *words):
    code = main([str(word) for word in words])
    return code, *capsys.readouterr()


def test_outputs_are_checked_before_the_take_is_read(capsys, tmp_path):
    code, out, err = run(capsys, "track", tmp_path / "absent", "-o", tmp_path / "a.bvh", "-o", tmp_path / "a.abc")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "a.abc" in err and ".fbx" in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("flag", "value"), [("--quality", "superb"), ("--height", "180"), ("--cameras", ",")])
def test_bad_flags_reach_a_program_as_json(capsys, tmp_path, flag, value):
    code, _, err = run(capsys, "track", tmp_path, "-o", tmp_path / "a.bvh", flag, value, "--progress", "json")
    assert code == 2
    assert flag.strip("-") in json.loads(err.splitlines()[-1])["error"]


@pytest.mark.parametrize("extra", ["--hand", "cam2.mp4"])
def test_an_unknown_argument_points_to_the_commands_own_help(capsys, tmp_path, extra):
    code, _, err = run(capsys, "track", "cam1.mp4", extra, "-o", tmp_path / "a.bvh")
    assert code == 2 and extra in err and "`quadrig track --help`" in err


def test_json_progress_ends_with_the_report(capsys, strolling, tmp_path):
    quadrig.export(strolling, tmp_path / "a.npz")
    code, out, err = run(capsys, "export", tmp_path / "a.npz", "-o", tmp_path / "a.trc", "--progress", "json")
    assert (code, out) == (0, "")
    assert [json.loads(line) for line in err.splitlines()] == [
        {"stage": "Writing", "done": 0, "total": 1},
        {"stage": "Writing", "done": 1, "total": 1},
        {"report": [f"Wrote {tmp_path / 'a.trc'}"]},
    ]


def test_review_writes_each_output(capsys, strolling, tmp_path):
    quadrig.export(strolling, tmp_path / "a.npz")
    assert run(capsys, "review", tmp_path / "a.npz", "-o", tmp_path / "a.html", "-o", tmp_path / "a.mp4")[0] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.html", "a.mp4", "a.npz"]


def test_choices_are_taken_in_any_case_and_ranges_count_from_one(capsys, strolling, tmp_path):
    quadrig.export(strolling, tmp_path / "a.npz")
    outputs = ("-o", tmp_path / "b.npz", "-o", tmp_path / "b.bvh")
    assert run(capsys, "export", tmp_path / "a.npz", *outputs, "--unit", "M", "--trim", "2:4")[0] == 0
    assert np.allclose(quadrig.load(tmp_path / "b.npz").motion.root, strolling.motion.root[1:4])


def test_evaluate_prints_json(capsys, strolling, tmp_path):
    quadrig.export(strolling, tmp_path / "a.bvh", tmp_path / "a.trc")
    code, out, _ = run(capsys, "evaluate", tmp_path / "a.bvh", tmp_path / "a.trc", "--align", "--json")
    assert (code, json.loads(out)["size_ratio"]) == (0, 1)


def test_inspect_describes_the_chosen_cameras(capsys, shared):
    code, out, _ = run(capsys, "inspect", shared / "real/balance", "--cameras", "cam01,cam03", "--json")
    take = json.loads(out)
    assert (code, take["version"], take["fps"], take["frames"]) == (0, 1, 60, 100)
    first, second = take["cameras"]
    assert (first["name"], first["size"], np.shape(first["rotation"])) == ("cam01", [1080, 1920], (3, 3))
    assert second["video"] == str(shared / "real/balance/videos/cam03.mp4")
    assert "cam04.mp4" in run(capsys, "inspect", shared / "real/balance")[1]


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_stopping_leaves_nothing_behind(strolling, tmp_path, stop):
    per_frame = ("frame_confidence", "joint_confidence", "camera_errors", "contacts")
    motion = strolling.motion
    long = replace(
        strolling,
        motion=replace(motion, root=motion.root.repeat(500, 0), rotations=motion.rotations.repeat(500, 0)),
        **{name: getattr(strolling, name).repeat(500, 0) for name in per_frame},
    )
    quadrig.export(long, tmp_path / "a.npz")
    command = [sys.executable, "-m", "quadrig", "review", "a.npz", "-o", "a.mp4", "--progress", "json"]

    def heed_ctrl_c():  # a job in the background inherits a deaf ear
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as process:
        next(line for line in process.stderr if json.loads(line)["done"] > 1)
        process.send_signal(stop)
        assert json.loads(process.stderr.readlines()[-1]) == {"error": "Cancelled."}
    assert process.returncode == 128 + stop
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]


def test_real_footage_becomes_a_bvh_with_only_json_on_standard_error(shared, models, tmp_path):
    take = shared / "real/balance"
    flags = ["-o", "a.bvh", "-o", "a.npz", "--fps", "30", "--progress", "json"]
    command = [sys.executable, "-m", "quadrig", "track", take, *flags]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    *steps, last = map(json.loads, process.stderr.splitlines())
    assert all(set(step) == {"stage", "done", "total"} for step in steps)
    assert any("cam04  median error" in line for line in last["report"])
    assert quadrig.load(tmp_path / "a.npz").motion.fps == 30
    assert quadrig.evaluate(tmp_path / "a.bvh", take / "reference/joints.trc")["mean_mm"] <= 50


def test_a_reader_that_has_gone_is_no_error(strolling, tmp_path):
    quadrig.export(strolling, tmp_path / "a.bvh", tmp_path / "a.trc")
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "quadrig", "evaluate", "a.bvh", "a.trc"]
    process = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (process.returncode, process.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("flags", "said"),
    [(["--marker-colour", "yelow"], "not a known colour"), (["--marker-layout", "plug-in-gait"], "as a folder")],
)
def test_marker_settings_are_judged_before_the_take_is_read(capsys, tmp_path, flags, said):
    code, _, err = run(capsys, "track", tmp_path / "absent", "-o", tmp_path / "a.bvh", "--method", "markers", *flags)
    assert code == 2 and said in err
