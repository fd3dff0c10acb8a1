from importlib import import_module

import numpy as np
import pytest

from quadrig.body import proportions, skeleton
from quadrig.core.errors import InputError

LIMBS = [
    (side + upper, side + lower) for side in skeleton.SIDES for upper, lower in (("Arm", "ForeArm"), ("Leg", "Foot"))
]


@pytest.fixture
def follower(addon, result):
    clip, body = result.motion, result.body
    event = {"names": clip.names, "parents": clip.parents, "offsets": clip.offsets, "tips": clip.tips}
    return import_module("quadrig_blender.steps.live.following").Follower(event | vars(body))


def show(bpy, follower, clip, frame):
    follower.show(bpy.context, bpy.context.scene, {"root": clip.root[frame], "rotations": clip.rotations[frame]})
    bpy.context.view_layer.update()


def heads(armature, names):
    return np.array([armature.matrix_world @ armature.pose.bones[name].head for name in names])


def assert_limbs_match(character, names, clip, frame):
    joints = clip.world()[0][frame]
    for pair in LIMBS:
        ours = np.diff(heads(character, [names[role] for role in pair]), axis=0)[0]
        theirs = np.diff(joints[[skeleton.INDEX[role] for role in pair]], axis=0)[0]
        assert ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs) > np.cos(np.radians(2))


def test_the_armature_takes_each_pose_comes_back_if_deleted_and_leaves_nothing(bpy, follower, result):
    for frame in (3, 20):
        show(bpy, follower, result.motion, frame)
        armature = bpy.data.objects["Quadrig Live"]
        np.testing.assert_allclose(heads(armature, skeleton.JOINTS), result.motion.world()[0][frame], atol=1e-4)
        if frame == 3:
            bpy.data.batch_remove([*bpy.data.objects, *bpy.data.armatures, *bpy.data.meshes])
    follower.release()
    assert not (bpy.data.objects or bpy.data.armatures or bpy.data.meshes or bpy.data.actions)


@pytest.mark.parametrize("file", ["unreal-names.glb", "stubby.glb"])
def test_a_character_follows_stands_on_the_floor_and_is_put_back(bpy, follower, result, shared, file):
    bpy.ops.quadrig.import_character(filepath=str(shared / "rigs" / file))
    settings = bpy.context.scene.quadrig.retarget
    character, names = settings.character, settings.bone_map()
    feet = heads(character, [names["LeftFoot"], names["RightFoot"]])
    bone = character.pose.bones[names["LeftArm"]]
    bone.rotation_mode, bone.rotation_euler = "XYZ", (0.3, 0.2, 0.1)
    bpy.context.view_layer.update()
    before = heads(character, character.pose.bones.keys())
    for frame in (3, 20):
        show(bpy, follower, result.motion, frame)
        assert_limbs_match(character, names, result.motion, frame)
    upright = np.zeros((1, skeleton.POSE_SIZE))
    upright[0, :3] = proportions.from_height(1.83).offsets[0] + (1, 0, 0)
    show(bpy, follower, result.body.animate(upright, 30), 0)
    moved = heads(character, [names["LeftFoot"], names["RightFoot"]]) - feet
    assert np.abs(moved[:, 2]).max() < 0.02 and moved[:, 0].mean() > 0.3
    follower.release()
    bpy.context.view_layer.update()
    np.testing.assert_allclose(heads(character, character.pose.bones.keys()), before, atol=1e-4)
    assert bone.rotation_mode == "XYZ" and "Quadrig Live" not in bpy.data.objects


def test_a_rigify_rig_follows_on_fk_and_gets_its_switches_back(bpy, follower, result):
    import addon_utils

    addon_utils.enable("rigify", default_set=True)
    try:
        bpy.ops.object.armature_basic_human_metarig_add()
        bpy.ops.pose.rigify_generate()
        character = bpy.context.scene.quadrig.retarget.character = bpy.context.object
        show(bpy, follower, result.motion, 10)
        bones = {"Arm": "upper_arm", "ForeArm": "forearm", "Leg": "shin", "Foot": "foot"}
        names = {side + role: f"DEF-{bone}.{side[0]}" for side in skeleton.SIDES for role, bone in bones.items()}
        assert_limbs_match(character, names, result.motion, 10)
        follower.release()
        assert character.pose.bones["thigh_parent.L"]["IK_FK"] == 0
    finally:
        addon_utils.disable("rigify", default_set=True)


def test_the_armature_stands_in_for_a_character_that_cannot_be_mapped(bpy, follower, result):
    bpy.ops.object.armature_add()
    bpy.context.scene.quadrig.retarget.character = bpy.context.object
    with pytest.raises(InputError):
        show(bpy, follower, result.motion, 0)
    show(bpy, follower, result.motion, 1)
    assert "Quadrig Live" in bpy.data.objects
