"""The Batch Folder button."""

from pathlib import Path

import quadrig


def test_a_batch_exports_the_good_take_and_keeps_the_table(bpy, tmp_path):
    quadrig.synth(Path(__file__).resolve().parents[2] / "samples/side-step.bvh", tmp_path / "walk", duration=0.3)
    (tmp_path / "empty").mkdir()
    assert bpy.ops.quadrig.batch(directory=str(tmp_path), preset="GODOT") == {"FINISHED"}
    assert (tmp_path / "clips/walk.glb").read_bytes().startswith(b"glTF")
    assert "1 failed, 1 tracked" in bpy.data.texts["Quadrig Batch"].as_string()
