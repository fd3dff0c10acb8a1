import json
import subprocess
import sys
from importlib import import_module

import pytest

import quadrig
from quadrig.cli.main import main
from quadrig.core.errors import InputError
from quadrig.formats.take.folder import read_take


def test_a_program_drives_a_replay_by_its_standard_input(shared, tmp_path):
    words = ["live", shared / "takes/stereo-teapot", "--method", "stereo", "-o", tmp_path / "out.npz", "--commands"]
    command, events = [sys.executable, "-m", "quadrig", *words, "--progress", "json"], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        print(
            "nonsense", json.dumps({"command": "record", "folder": str(tmp_path / "take")}), sep="\n", file=child.stdin
        )
        child.stdin.flush()
        for line in child.stderr:
            events.append(json.loads(line))
            if events[-1].get("pose", {}).get("time", 0) > 1:
                child.stdin.close()
    assert child.returncode == 0
    kinds = [next(iter(event)) for event in events]
    assert kinds.index("skeleton") < kinds.index("pose") < kinds.index("recorded") < kinds.index("summary")
    assert {"status", "note"} < set(kinds) and events[-1]["report"][0].startswith("Streamed")
    result, last = quadrig.load(tmp_path / "out.npz"), [event["pose"] for event in events if "pose" in event][-1]
    assert 1 < last["time"] < 11 and result.motion.root[-1] == pytest.approx(last["root"], abs=1e-4)
    assert [camera.name for camera in read_take(tmp_path / "take").cameras] == [each.name for each in result.cameras]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give a webcam's name"),
        (["TAKE", "--method", "limbs"], "invalid choice"),
        (["TAKE", "-o", "out.txt"], "out.txt"),
        (["TAKE", "--record", "TAKE"], "in use already"),
        (["TAKE", "--method", "stereo"], "exactly 2 cameras"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_filmed(shared, capsys, words, message):
    assert main(["live", *(word.replace("TAKE", str(shared / "takes/walk")) for word in words)]) == 2
    assert message in capsys.readouterr().err


def test_a_recording_is_reported_when_it_ends_whatever_follows(monkeypatch, capsys):
    def session(*_, listener, **__):
        listener({"recorded": "take-1", "notes": ["The disk is full."]})
        assert "Recorded take-1\nThe disk is full." in capsys.readouterr().err
        raise InputError("live", "there is no pose", "Start again")

    monkeypatch.setattr(import_module("quadrig.verbs.live"), "live", session)
    assert main(["live", "anything"]) == 2


def test_a_method_that_cannot_run_live_is_refused(shared):
    with pytest.raises(quadrig.InputError, match="silhouettes cannot run live"):
        quadrig.live(shared / "takes/walk", method="silhouettes")
