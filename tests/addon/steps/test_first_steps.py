"""What a newcomer does, and gets wrong."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quadrig.formats.motion.bvh import read_bvh
from quadrig.formats.motion.result_file import write_result
from quadrig.formats.motion.trc import joints_of, read_trc, write_trc

SAMPLE = Path(__file__).resolve().parents[3] / "samples/side-step"


@pytest.fixture
def hero(bpy, tmp_path, result_file):
    """A character's FBX, at 24 frames a second."""
    bpy.ops.quadrig.open_result(filepath=str(result_file))
    bpy.context.scene.render.fps, bpy.context.scene.render.fps_base = 24, 1
    bpy.ops.quadrig.export(filepath=str(tmp_path / "hero.fbx"))
    bpy.ops.wm.read_homefile(use_empty=True)
    return str(tmp_path / "hero.fbx")


def test_the_sample_is_markerless_and_credited_and_the_start_up_cube_steps_aside(addon, bpy, shared, monkeypatch):
    monkeypatch.setattr(addon.steps.take.operators.importing, "_SAMPLE", shared / "real/balance")
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.context.scene.quadrig.options.method = "mono"
    bpy.ops.quadrig.import_sample()
    assert (bpy.context.scene.quadrig.options.method, bpy.context.scene.frame_end) == ("markerless", 100)
    assert "Pose2Sim" in bpy.context.scene.quadrig.notes[-1].name
    assert bpy.ops.quadrig.update_hull.poll()  # it has no plates, which the engine then learns
    assert "silhouettes" in addon.steps.track.panel.usable_methods(bpy.context.scene)
    assert bpy.data.objects["Cube"].hide_get()


def test_a_cube_that_was_worked_on_stays(bpy, result_file):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.data.objects["Cube"].data.vertices[0].co.z = 0.5
    bpy.ops.quadrig.open_result(filepath=str(result_file))
    assert not bpy.data.objects["Cube"].hide_get()


def test_choosing_the_videos_folder_finds_the_take_around_it(bpy):
    bpy.ops.quadrig.import_take(directory=f"{SAMPLE}/videos/")
    assert Path(bpy.context.scene.quadrig.take) == SAMPLE


def test_an_imported_character_keeps_the_rate_and_is_what_is_exported(bpy, hero, result_file, tmp_path):
    bpy.ops.quadrig.open_result(filepath=str(result_file))
    rig = bpy.context.scene.quadrig.rig
    bpy.ops.quadrig.import_character(filepath=hero)
    bpy.context.scene.quadrig.retarget.character.data.bones["Head"].name = "Skull"
    bpy.context.view_layer.objects.active = rig
    rig.select_set(True)
    bpy.ops.quadrig.retarget()
    bpy.ops.quadrig.export(filepath=str(tmp_path / "out.bvh"))
    clip = read_bvh(tmp_path / "out.bvh")
    assert "Skull" in clip.names and clip.fps == pytest.approx(60000 / 1001)


def test_a_rate_that_blenders_importer_changed_is_named_and_restored(bpy, hero, result_file, tmp_path, capfd):
    bpy.ops.quadrig.open_result(filepath=str(result_file))
    assert not bpy.ops.quadrig.restore_rate.poll()
    bpy.ops.import_scene.fbx(filepath=hero)
    scene = bpy.context.scene
    scene.quadrig.retarget.character = bpy.data.objects["Armature"]
    bpy.ops.quadrig.retarget()
    bpy.ops.quadrig.export(filepath=str(tmp_path / "slow.bvh"))
    assert "keyed at 59.94 fps, and saved at the scene's 24" in capfd.readouterr().out
    bpy.ops.quadrig.restore_rate()
    assert scene.render.fps / scene.render.fps_base == pytest.approx(60000 / 1001)


def test_a_character_in_a_scene_of_centimetres_keeps_its_size(addon, bpy, rig, result, tmp_path):
    scene = bpy.context.scene
    scene.quadrig.retarget.character = character = addon.scene.rig.build_armature(bpy.context, "Hero", result.motion)
    bpy.ops.quadrig.retarget()
    bpy.ops.quadrig.export(filepath=str(tmp_path / "metres.trc"))
    scene.unit_settings.scale_length, character.scale = 0.01, (100, 100, 100)
    bpy.ops.quadrig.retarget()
    bpy.ops.quadrig.export(filepath=str(tmp_path / "centimetres.trc"))
    metres, centimetres = (read_trc(tmp_path / f"{name}.trc").positions for name in ("metres", "centimetres"))
    assert np.allclose(metres, centimetres, atol=2e-3)


def test_the_tracked_armature_is_no_character(bpy, rig):
    bpy.context.scene.quadrig.retarget.character = rig
    with pytest.raises(RuntimeError, match="tracked armature itself"):
        bpy.ops.quadrig.retarget()


def test_going_back_to_an_earlier_armature_shows_it_and_exports_all_of_it(bpy, rig, result, tmp_path):
    write_result(replace(result, motion=replace(result.motion, fps=25)), tmp_path / "other.npz")
    bpy.ops.quadrig.open_result(filepath=str(tmp_path / "other.npz"))
    bpy.context.scene.frame_end = 10
    bpy.ops.quadrig.trim()
    assert not rig.visible_get()
    bpy.context.scene.quadrig.rig = rig
    bpy.ops.quadrig.export(filepath=str(tmp_path / "first.bvh"))
    clip = read_bvh(tmp_path / "first.bvh")
    assert rig.visible_get() and (len(clip.root), clip.fps) == (24, pytest.approx(60000 / 1001))


def test_the_solve_is_compared_with_true_joints(bpy, rig, result, tmp_path):
    shifted = replace(result.motion, root=result.motion.root + np.array([0.02, 0, 0]))
    write_trc(joints_of(shifted), tmp_path / "truth.trc")
    bpy.ops.quadrig.evaluate(filepath=str(tmp_path / "truth.trc"))
    assert bpy.data.texts["Quadrig Evaluation"].as_string().split()[:2] == ["mean_mm", "20.00"]
