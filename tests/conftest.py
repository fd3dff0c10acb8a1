"""Fixtures for data that the repository does not hold, a small result, and the rule that marks slow tests."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quadrig.body.attachments import Attachments
from quadrig.body.hand import Hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import INDEX, JOINTS, NEUTRAL
from quadrig.capture.camera import Camera
from quadrig.core import cache
from quadrig.core.errors import InputError
from quadrig.detectors.models import model_paths
from quadrig.result import Markers, Result
from quadrig.result.fingers import with_fingers

os.environ.setdefault("NUMBA_CACHE_DIR", str(cache.compiled()))  # so that tests with caches of their own share kernels
_STATUS = pytest.StashKey[int]()
_SLOW_FIXTURES = {"shared", "models", "addon"}  # the shared data, the pose network and Blender
_SLOW_FOLDERS = {Path(__file__).resolve().parent / name for name in ("addon", "engine/verbs/batch")}  # start processes


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    """Mark a test as slow if it is in a slow folder, or uses a slow fixture directly or through another fixture."""
    for item in items:
        if _SLOW_FIXTURES.intersection(item.fixturenames) or _SLOW_FOLDERS.intersection(item.path.resolve().parents):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    """The folder of shared takes, motion and tools."""
    folder = Path(os.environ.get("QUADRIG_DATA") or Path(__file__).resolve().parents[2] / "shared").resolve()
    if not (folder / "takes").is_dir():
        pytest.skip("the shared data is absent: put it at ../shared or set QUADRIG_DATA")
    return folder


@pytest.fixture(scope="session")
def models():
    """The folder that holds the two detector models, fetched if need be."""
    try:
        return Path(os.path.commonpath(model_paths()))
    except InputError as error:
        pytest.skip(f"the detector models are absent: {error}")


@pytest.fixture
def strolling():
    """A result with no footage: six frames of a body drifting sideways before a landscape and a portrait camera."""
    frames, body = 6, from_height(1.8)
    poses = np.tile(NEUTRAL, (frames, 1))
    poses[:, :3] = body.offsets[0] + np.arange(frames)[:, None] * (0.02, 0, 0)
    facing = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
    cameras = tuple(
        Camera(
            name,
            (width, height),
            np.array([[400, 0, width / 2], [0, 400, height / 2], [0, 0, 1]]),
            np.array([-0.2, 0, 0, 0, 0]),
            facing,
            np.array([0, 1.0, 3.0]),
        )
        for name, width, height in (("wide", 640, 480), ("tall", 360, 480))
    )
    return Result(
        body,
        body.animate(poses, 30000 / 1001),
        cameras,
        footage=(None, None),
        starts=(0.0, 0.0),
        frame_confidence=np.ones(frames),
        joint_confidence=np.ones((frames, len(JOINTS))),
        camera_errors=np.full((frames, 2), 2.5),
        contacts=np.zeros((frames, 2, 2), bool),
    )


@pytest.fixture
def gesturing(strolling):
    """That result with fingers. The left hand closes from flat to a fist; the right points, unmeasured at the end."""
    closing = np.linspace(SHAPES["flat"], SHAPES["fist"], 6)
    angles, confidence = np.stack([closing, np.tile(SHAPES["point"], (6, 1))], axis=1), np.ones((6, 2))
    confidence[4:, 1] = 0
    return with_fingers(strolling, Hand.of_length(0.19), angles, confidence)


@pytest.fixture
def marked(strolling):
    """That result with three markers. The left hand's is always missed, and each picture has one false detection."""
    joints = np.array([INDEX[name] for name in ("Head", "RightFoot", "LeftHand")])
    offsets = np.array([[0, -0.1, 0.1], [-0.06, 0, 0], [0, 0, 0.04]])
    positions, turns = strolling.motion.world()
    points = positions[:, joints] + np.einsum("fmij,mj->fmi", turns[:, joints], offsets)
    detections = np.full((len(points), 2, 4, 2), np.nan)
    for view, camera in enumerate(strolling.cameras):
        detections[:, view, :2], detections[:, view, 2] = camera.project(points[:, :2]), (40, 100 + view)
    points[:, 2] = np.nan
    labels, missed = np.tile([0, 1, -1, -1], (len(points), 2, 1)), np.tile([False, False, True], (len(points), 2, 1))
    markers = Markers(("head", "foot", "hand"), Attachments(joints, offsets), points, detections, labels, missed)
    return replace(strolling, markers=markers)


@pytest.fixture
def unfilmed(marked):
    """That result as from a file of 3D markers: with no cameras."""
    markers = replace(
        marked.markers, **{name: getattr(marked.markers, name)[:, :0] for name in ("detections", "labels", "missed")}
    )
    return replace(marked, cameras=(), footage=(), starts=(), camera_errors=np.zeros((6, 0)), markers=markers)


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session, exitstatus):
    session.config.stash[_STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """Leave at once if Blender is loaded: after a failed registration it never finishes shutting down."""
    if "bpy" in sys.modules and _STATUS in config.stash:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.stash[_STATUS])
