import shutil

import pytest

import quadrig
from quadrig.core.errors import InputError
from quadrig.detectors.models import MODELS, model_paths
from quadrig.verbs.doctor.probes import PROBES


def test_models_may_keep_their_paths_in_the_wheel(models, tmp_path, monkeypatch):
    copies = tuple(tmp_path / member.source for member in MODELS.members)
    for original, copy in zip(model_paths(), copies, strict=True):
        copy.parent.mkdir(parents=True)
        shutil.copy(original, copy)
    monkeypatch.setenv("QUADRIG_MODELS", str(tmp_path))
    assert model_paths() == copies


def test_a_named_folder_is_never_filled_by_download(tmp_path, monkeypatch):
    monkeypatch.setenv("QUADRIG_MODELS", str(tmp_path))
    with pytest.raises(InputError, match=r"pose_detection\.tflite.*QUADRIG_MODELS"):
        model_paths()
    assert not list(tmp_path.iterdir())


def test_a_damaged_model_is_named(tmp_path, monkeypatch):
    (tmp_path / "pose_detection.tflite").write_bytes(b"half a file")
    monkeypatch.setenv("QUADRIG_MODELS", str(tmp_path))
    with pytest.raises(InputError, match="damaged"):
        model_paths()


@pytest.fixture
def pose_models_alone(models, tmp_path, monkeypatch):
    for path in model_paths():
        shutil.copy(path, tmp_path)
    monkeypatch.setenv("QUADRIG_MODELS", str(tmp_path))
    return tmp_path


def test_missing_hand_models_are_named_before_the_body_is_tracked(pose_models_alone, shared):
    def progress(stage, done, total):
        assert stage == "Reading the take"

    with pytest.raises(InputError, match=r"hand_landmark_full\.tflite"):
        quadrig.track(shared / "hands/close", hands=True, progress=progress)


def test_the_doctor_tries_the_hand_models_only_if_they_are_there(pose_models_alone):
    assert "no hand models" in PROBES["Detector models"]()
    (pose_models_alone / "hand_landmark_full.tflite").write_bytes(b"half a file")
    with pytest.raises(InputError, match="damaged"):
        PROBES["Detector models"]()
