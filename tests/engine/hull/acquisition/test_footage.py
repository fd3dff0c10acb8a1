import shutil

import numpy as np
import pytest

from benchmarks.hull_takes import true_joints
from quadrig.body import kinematics
from quadrig.body.skeleton import INDEX
from quadrig.core.errors import InputError
from quadrig.formats.take.folder import read_take
from quadrig.hull.acquisition import acquire
from quadrig.pipeline.clip_fit import LIMB_JOINTS
from quadrig.pipeline.foreground_sources import open_foregrounds


@pytest.fixture
def acquired(shared, doctored):
    def of(name, frames, **options):
        folder = doctored(name, frames)
        shutil.copytree(shared / name / "backgrounds", folder / "backgrounds")
        take = read_take(folder)
        return acquire(take, open_foregrounds(take), **options)

    return of


@pytest.mark.parametrize(("as_published", "limit"), [(False, 0.022), (True, 0.03)])
def test_a_body_and_its_poses_are_acquired_from_footage(shared, acquired, as_published, limit):
    found = acquired("takes/grey-8cam", 13, as_published=as_published)
    joints = kinematics.forward(found.body, found.poses).positions[:, [INDEX[name] for name in LIMB_JOINTS]]
    true = true_joints(shared / "takes/grey-8cam")[found.frames]
    assert found.body.height == pytest.approx(1.78, abs=0.04)
    assert np.linalg.norm(joints - true, axis=-1).mean() < limit < np.linalg.norm(true[-1] - true[0], axis=-1).mean()


def test_as_published_rejects_frames_whose_limbs_touch_the_body(acquired):
    with pytest.raises(InputError, match=r"never all clear of the body.*Leave out --as-published"):
        acquired("takes/walk", 4, as_published=True)
