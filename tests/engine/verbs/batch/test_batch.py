"""Batches of tiny takes, on local processes and on a real Dask cluster on loopback."""

import os
import pickle
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import pytest

import quadrig
from quadrig.cli.main import main
from quadrig.core.atomic import recording_writes
from quadrig.formats.cameras.anipose import write_anipose
from quadrig.formats.cameras.calibration import read_calibration
from quadrig.result import Pin
from quadrig.verbs.batch import records
from quadrig.verbs.batch.finding import find_takes
from quadrig.verbs.batch.order import Order

CLIP = Path(__file__).resolve().parents[4] / "samples" / "side-step.bvh"


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return quadrig.synth(CLIP, tmp_path_factory.mktemp("tiny") / "take", duration=0.3)


@pytest.fixture
def shoot(tiny, tmp_path):
    return shutil.copytree(tiny, tmp_path / "shoot" / "walk.1").parent


@pytest.fixture
def psutil():
    return pytest.importorskip("psutil", reason="it comes with the `cluster` extra")


def statuses(*arguments, **keywords):
    return [outcome.status for outcome in quadrig.batch(*arguments, **keywords)]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def takes_under(psutil, pid=None):
    found = []
    for child in psutil.Process(pid).children():
        with suppress(psutil.Error):
            found += [child] * child.cmdline()[-1].endswith("one_take") if child.cmdline() else []
    return found


def has_ended(psutil, process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_bad_take_is_passed_and_only_stale_work_is_redone(shoot, capsys):
    out = shoot / "clips"
    (shoot / "empty").mkdir()
    assert main(["batch", str(shoot), "-o", str(out), "--progress", "none"]) == 1
    printed = capsys.readouterr()
    assert "holds no calibration" in printed.out and "1 failed, 1 tracked" in printed.out
    assert "1 of 2 takes failed: empty" in printed.err
    assert quadrig.evaluate(out / "walk.1.bvh", shoot / "walk.1/truth/joints.trc")["mean_mm"] < 10
    (shoot / "empty").rmdir()
    assert main(["batch", str(shoot), "-o", str(out)]) == 0
    assert statuses(shoot, out) == ["skipped"]
    tracked = (out / "walk.1.npz").stat().st_mtime_ns
    assert statuses(shoot, out, unit="m") == ["exported"]
    (out / "walk.1.bvh").unlink()
    assert statuses(shoot, out, unit="m") == ["exported"]
    assert (out / "walk.1.npz").stat().st_mtime_ns == tracked
    assert statuses(shoot, out, unit="m", smoothing=2) == ["tracked"]
    next((shoot / "walk.1/detections").iterdir()).write_text("damaged")
    assert statuses(shoot, out, unit="m", smoothing=2) == ["failed"]
    assert (out / "walk.1.bvh").exists()


def test_new_code_tracks_again_and_keeps_a_repair_and_a_damaged_result_is_replaced(shoot, tmp_path):
    engine = shutil.copytree(Path(quadrig.__file__).parent, tmp_path / "engine/quadrig")
    out, result = tmp_path / "out", tmp_path / "out/walk.1.npz"
    assert statuses(shoot, out) == ["tracked"]
    result.write_bytes(result.read_bytes()[:-100])
    assert statuses(shoot, out) == ["tracked"]

    order = Order("walk.1", shoot / "walk.1", out, (".bvh",), {}, {})
    asking = "import pickle, sys; from quadrig.verbs.batch.records import read_record; "
    asking += "order = pickle.load(sys.stdin.buffer); print(read_record(order).is_tracked(order))"
    asked = {"input": pickle.dumps(order), "env": os.environ | {"PYTHONPATH": str(engine.parent)}}
    assert subprocess.check_output([sys.executable, "-c", asking], **asked).strip() == b"True"
    with (engine / "formats/motion/layouts/default.toml").open("a") as layout:
        layout.write("\n")
    assert subprocess.check_output([sys.executable, "-c", asking], **asked).strip() == b"False"

    pins = (Pin(2, "Head", (0, 0, 1.6), ()),)
    quadrig.export(replace(quadrig.load(result), pins=pins), result)
    (outcome,) = quadrig.batch(shoot, out, force=True)
    assert "walk.1-repaired.npz" in outcome.notes[-1]
    assert (quadrig.load(out / "walk.1-repaired.npz").pins, quadrig.load(result).pins) == (pins, ())


def test_a_calibration_that_tracking_saved_does_not_outdate_its_take(shoot, tmp_path):
    order, saved = Order("walk.1", shoot / "walk.1", tmp_path, (), {}, {}), shoot / "walk.1/calibration.toml"
    saved.rename(tmp_path / "aside.toml")
    before = records.tracking_digest(order)
    with recording_writes() as written:
        write_anipose(read_calibration(tmp_path / "aside.toml"), saved)
    assert records.digest_once_tracked(order, before, written) == records.tracking_digest(order) != before
    assert records.digest_once_tracked(order, before, []) == before  # the user put it there in mid-take
    (shoot / "walk.1/detections/cam1.csv").write_text("changed in mid-take")
    assert records.digest_once_tracked(order, before, written) == before


def test_a_process_that_keeps_crashing_costs_only_its_take(shoot, tmp_path, psutil):
    shutil.copytree(shoot / "walk.1", shoot / "walk.2")
    with ThreadPoolExecutor(1) as pool:
        running, killed = pool.submit(quadrig.batch, shoot, tmp_path / "out", jobs=1), []
        for _ in range(2):
            killed.extend(until(lambda: [child for child in takes_under(psutil) if child not in killed]))
            killed[-1].kill()
        first, second = running.result()
    assert "stopped unexpectedly" in first.error and second.status == "tracked"


def test_cancelling_leaves_no_process(shoot, tmp_path, psutil):
    command = [sys.executable, "-m", "quadrig", "batch", str(shoot), "-o", str(tmp_path / "out")]
    with subprocess.Popen(command) as batch:
        (child,) = until(lambda: takes_under(psutil, batch.pid))
        batch.terminate()
    until(lambda: has_ended(psutil, child))
    assert batch.returncode and not list(tmp_path.glob("out/*.bvh"))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"formats": ["obj"]}, "none named"),
        ({"height": 9}, "out of range"),
        ({"heigth": 1.7}, "not a setting"),
        ({"jobs": 0}, "local processes"),
        ({"reduce_keys": 5}, "only to .glb"),
        ({"rig": "absent.fbx"}, "no such file"),
        ({"scheduler": ""}, "empty"),
    ],
)
def test_what_would_fail_every_take_is_refused_at_once(shoot, tmp_path, keywords, cause):
    with pytest.raises(quadrig.InputError, match=cause):
        quadrig.batch(shoot, tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()


def test_takes_get_names_of_their_own_and_are_kept_apart_from_outputs(shoot, tmp_path):
    for name in ("run.mp4", "run.c3d", "jump.MOV", "notes.txt", ".hidden.mp4"):
        (shoot / name).touch()
    assert list(find_takes(shoot, tmp_path / "out")) == ["jump", "run.c3d", "run.mp4", "walk.1"]
    for output in (shoot, shoot / "walk.1", shoot / "walk.1" / "out"):
        with pytest.raises(quadrig.InputError, match="mixed"):
            find_takes(shoot, output)
    with pytest.raises(quadrig.InputError, match="one take"):
        find_takes(shoot / "walk.1", tmp_path / "out")


def test_without_dask_the_extra_is_named(shoot, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(quadrig.InputError, match=r"quadrig\[cluster\]"):
        quadrig.batch(shoot, tmp_path / "out", scheduler="never-dialled")


def test_a_cluster_finishes_the_take_of_a_killed_worker(shoot, tmp_path, psutil):
    distributed = pytest.importorskip("distributed", reason="install the `cluster` extra")
    shutil.copytree(shoot / "walk.1", shoot / "walk.2")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    local["scheduler_kwargs"]["dashboard_address"] = "127.0.0.1:0"  # its health routes are served even so
    with ThreadPoolExecutor(1) as pool, ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, protocol="tcp://", **local))
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = []
        for _ in range(2):
            worker = subprocess.Popen(
                [*command, f"--local-directory={tmp_path}"], env=os.environ | {"TMPDIR": str(tmp_path)}
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        until(lambda: len(cluster.scheduler.workers) == 2)
        running = pool.submit(quadrig.batch, shoot, tmp_path / "out", scheduler=cluster.scheduler_address)
        (orphan,) = until(lambda: takes_under(psutil, workers[0].pid))
        until(lambda: sum(b"progress" in log.read_bytes() for log in tmp_path.glob("quadrig-*/log")) == 2)
        workers[0].kill()
        until(lambda: has_ended(psutil, orphan))
        assert [outcome.status for outcome in running.result(timeout=120)] == ["tracked", "tracked"]
        assert len(cluster.scheduler.workers) == 1
    assert (tmp_path / "out/walk.1.bvh").read_bytes() == (tmp_path / "out/walk.2.bvh").read_bytes()
    assert statuses(shoot, tmp_path / "out") == ["skipped", "skipped"]
