import numpy as np
import pytest

import quadrig


@pytest.fixture
def resumes(tmp_path, monkeypatch):
    """Checks that a run cancelled `at` a stage and step resumes, and ends as one that never stopped."""
    monkeypatch.setenv("QUADRIG_CACHE", str(tmp_path / "cache"))

    def check(take, at, **settings):
        def progress(stage, done, total):
            if (stage, done) == at:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            quadrig.track(take, progress=progress, **settings)
        again, whole = quadrig.track(take, **settings), quadrig.track(take, **settings)
        assert "Resumed" in again.notes[-1] and again.notes[:-1] == whole.notes
        np.testing.assert_array_equal(again.motion.rotations, whole.motion.rotations)

    return check
