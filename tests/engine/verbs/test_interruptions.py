import os
import shutil
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest

import quadrig
from quadrig.capture.footage import open_video
from quadrig.verbs.export import export_together

resource = pytest.importorskip("resource", reason="signals and file limits are POSIX's")

KILLED = """
import os, sys, quadrig
quadrig.track(sys.argv[1], progress=lambda stage, done, _: (stage, done) == ("Tracking", 4) and os.kill(os.getpid(), 9))
"""


@pytest.fixture
def checkpoints(tmp_path, monkeypatch, models):
    monkeypatch.setenv("QUADRIG_MODELS", str(models))
    monkeypatch.setenv("QUADRIG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache/checkpoints"


def resumed(result):
    return any("Resumed" in note for note in result.notes)


def cancel(take, at, **settings):
    def progress(stage, done, total):
        if (stage, done) == at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quadrig.track(take, progress=progress, **settings)


def test_a_killed_run_resumes_and_writes_the_same_file(doctored, checkpoints, tmp_path):
    take = doctored("takes/walk", 6)
    assert not resumed(quadrig.track(take, tmp_path / "whole.bvh"))
    assert subprocess.run([sys.executable, "-c", KILLED, take], timeout=110).returncode == -9
    assert resumed(quadrig.track(take, tmp_path / "resumed.bvh"))
    assert (tmp_path / "resumed.bvh").read_bytes() == (tmp_path / "whole.bvh").read_bytes()
    assert not [*checkpoints.iterdir()]


def test_a_checkpoint_serves_only_the_same_settings_and_footage(doctored, checkpoints):
    take = doctored("takes/walk", 3)
    cancel(take, ("Tracking", 2), quality="best")
    assert not resumed(quadrig.track(take))
    again, whole = quadrig.track(take, quality="best"), quadrig.track(take, quality="best")
    assert resumed(again) and not resumed(whole)
    np.testing.assert_array_equal(again.motion.rotations, whole.motion.rotations)
    cancel(take, ("Tracking", 2))
    os.utime(next((take / "videos").iterdir()), (1, 1))
    assert not resumed(quadrig.track(take))


def test_a_checkpoint_of_pictures_serves_only_the_rate_that_they_had(checkpoints, shared, tmp_path):
    (take := tmp_path / "take").mkdir()
    shutil.copy(shared / "takes/walk/calibration.toml", take)
    for video in (shared / "takes/walk/videos").iterdir():
        (folder := take / "videos" / video.stem).mkdir(parents=True)
        cv2.imwrite(str(folder / "1.bmp"), next(open_video(video).frames()).rgb()[..., ::-1])
    cancel(take, ("Fitting the body", 0))
    (take / "videos/fps.txt").write_text("60")
    assert not resumed(quadrig.track(take))


def test_with_no_room_for_one_performer_the_files_of_all_stay_as_they_were(strolling, tmp_path):
    paths, motion = [tmp_path / "out-1.bvh", tmp_path / "out-2.bvh"], strolling.motion
    longer = replace(motion, root=np.tile(motion.root, (200, 1)), rotations=np.tile(motion.rotations, (200, 1, 1)))
    for path in paths:
        path.write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(quadrig.InputError, match=r"out-2\.bvh: it cannot be written.*room"):
            export_together([(strolling, paths[:1], None), (replace(strolling, motion=longer), paths[1:], None)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(paths, "earlier")
