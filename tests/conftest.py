"""Fixtures for data that the repository does not hold, and a small result."""

import os
from pathlib import Path

import numpy as np
import pytest

from quadrig import cache
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import JOINTS, NEUTRAL
from quadrig.capture.camera import Camera
from quadrig.errors import InputError
from quadrig.result import Result
from quadrig.vision.models import model_paths

cache.keep_compiled_code()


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
