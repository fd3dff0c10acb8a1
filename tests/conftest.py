"""Fixtures for data that the repository does not hold."""

import os
from pathlib import Path

import pytest

from quadrig import cache
from quadrig.errors import InputError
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
