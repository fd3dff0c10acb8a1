"""A Blender that dies with no chance to tidy up."""

import os
import select
import subprocess
import sys
from pathlib import Path

import pytest

BLENDER = """
import importlib.util, os, sys, time
spec = importlib.util.spec_from_file_location("quadrig_blender", sys.argv[1])
addon = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(addon)
addon.register()
job = addon.running.job.Job("Track", lambda scratch: ["track", sys.argv[2], "-o", str(scratch / "out.npz")])
while job.stage != "Tracking" and not job.poll():
    time.sleep(0.02)
print("engine", job.process.pid, job.stage, flush=True)
time.sleep(100)
"""


@pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="only Linux can wait for another's child")
def test_the_engine_ends_when_blender_is_killed_in_mid_solve(shared, models, tmp_path):
    command = [sys.executable, "-c", BLENDER, Path(__file__).parents[2] / "addon/__init__.py", shared / "takes/long"]
    variables = os.environ | {"TMPDIR": str(tmp_path), "QUADRIG_CACHE": str(tmp_path), "QUADRIG_MODELS": str(models)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as blender:
        try:
            _, pid, stage = next(line for line in blender.stdout if line.startswith("engine")).split(maxsplit=2)
            engine = os.pidfd_open(int(pid))
        finally:
            blender.kill()
    ended = select.select([engine], [], [], 5)[0]
    os.close(engine)
    assert stage.strip() == "Tracking" and ended
    assert not [*tmp_path.rglob("out.npz")]
