import importlib

import numpy as np
import pytest

from quadrig.body.skeleton import JOINTS, PARENTS, POSE_SIZE


@pytest.fixture
def retarget(addon):
    return importlib.import_module("quadrig_blender.retarget")


@pytest.fixture
def character(bpy, addon, result):
    return addon.scene.rig.build_armature(bpy.context, "Character", result.motion)


def test_a_turned_and_scaled_character_points_its_bones_as_the_source(bpy, rig, character, result, joints_of):
    character.rotation_euler.z, character.scale = 2.0, (0.6, 0.6, 0.6)
    bpy.context.scene.quadrig_retarget.character = character
    bpy.context.view_layer.update()
    importlib.import_module("quadrig_blender.retarget").apply(result.motion, result.contacts, character, name="a")
    ours, theirs = joints_of(character, range(1, 25)), result.motion.world()[0]
    limbs = [i for i, name in enumerate(JOINTS) if name.endswith(("ForeArm", "Hand", "tLeg", "Foot"))]
    assert np.allclose((ours - ours[:, PARENTS])[:, limbs], 0.6 * (theirs - theirs[:, PARENTS])[:, limbs], atol=1e-3)


def test_unknown_names_are_mapped_by_shape(retarget, character):
    for index, name in enumerate(JOINTS):
        character.data.bones[name].name = f"b{index}"
    assert retarget.armatures.guess(character) == {name: f"b{index}" for index, name in enumerate(JOINTS)}


def test_a_wrong_map_names_the_bone_and_a_saved_one_restores_it(bpy, rig, character, tmp_path):
    settings = bpy.context.scene.quadrig_retarget
    settings.character = character
    bpy.ops.quadrig.map_bones()
    bpy.ops.quadrig.save_bone_map(filepath=str(tmp_path / "map.json"))
    settings.bones["LeftHand"].bone = ""
    with pytest.raises(RuntimeError, match="LeftHand"):
        bpy.ops.quadrig.retarget()
    assert character.animation_data is None
    bpy.ops.quadrig.load_bone_map(filepath=str(tmp_path / "map.json"))
    assert bpy.ops.quadrig.retarget() == {"FINISHED"}
    assert character.animation_data.action.frame_range[1] == 24


def test_a_rig_that_is_not_humanoid_is_refused(bpy, rig):
    bpy.ops.object.armature_add()
    bpy.context.scene.quadrig_retarget.character = stick = bpy.context.object
    with pytest.raises(RuntimeError, match=r"humanoid.*LeftArm"):
        bpy.ops.quadrig.retarget()
    assert stick.animation_data is None


def test_planted_feet_stay_on_a_character_whose_unit_is_a_posed_scale(retarget, character, result, joints_of):
    character.pose.bones["Hips"].scale = (0.5, 0.5, 0.5)
    poses = np.zeros((10, POSE_SIZE))
    poses[:, 0], poses[:, 2] = np.linspace(0, 0.2, 10), 0.95
    retarget.apply(result.body.animate(poses, 30), np.ones((10, 2, 2), bool), character, name="a")
    joints = joints_of(character, range(1, 11))
    assert np.ptp(joints[:, JOINTS.index("LeftToeBase")], axis=0).max() < 0.005  # knees that never bend give 3 mm
    assert np.ptp(joints[:, 0, 0]) == pytest.approx(0.1, abs=1e-3)
