"""The libraries that the zip carries."""

import tomllib

import pytest
from packaging.requirements import Requirement

import build_addon


@pytest.mark.parametrize("python", build_addon.LIBRARIES)
def test_the_zip_has_every_dependency_of_the_engine_but_numpy(python):
    pinned = dict(line.split("==") for line in build_addon.LIBRARIES[python])
    project = tomllib.loads((build_addon.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = map(Requirement, project["dependencies"])
    assert [need.name for need in needed if pinned.get(need.name, "0") not in need.specifier] == ["numpy"]
