"""Hand shapes, and fingers through the rest of the add-on."""

import numpy as np
import pytest

from quadrig.animation.hand_shaping import HeldShape, with_shapes
from quadrig.body.skeleton import WITH_FINGERS
from quadrig.core.notes import collecting
from quadrig.formats.motion.result_file import read_result, write_result


def bends(bpy, armature, names, frames):
    """(frames,) degrees between the two bones through three heads, as Blender poses them."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        first, second, third = (armature.pose.bones[name].head for name in names)
        found.append(np.degrees((second - first).angle(third - second)))
    return np.array(found)


def finger(name):
    return [f"{name}{number}" for number in "123"]


@pytest.fixture
def pointing(bpy, result, tmp_path):
    """A tracked armature whose right hand points throughout, and whose left makes a fist on frames 1 to 6."""
    write_result(
        with_shapes(result, [HeldShape("point", ("Right",)), HeldShape("fist", ("Left",), (0, 5))]), tmp_path / "a.npz"
    )
    bpy.ops.quadrig.open_result(filepath=str(tmp_path / "a.npz"))
    return bpy.context.scene.quadrig.rig


def test_a_tracked_armature_grows_fingers_and_keeps_its_motion(bpy, addon, rig, result, joints_of, tmp_path):
    assert bpy.ops.quadrig.hand_shape(shape="FIST", side="LEFT", first=1, last=6) == {"FINISHED"}
    assert np.allclose(joints_of(rig, range(1, 25)), result.motion.world()[0], atol=1e-4)
    assert bends(bpy, rig, finger("LeftHandMiddle"), (1, 6, 24)) == pytest.approx([100, 100, 28], abs=0.5)
    assert [group.name for group in addon.scene.rig.proxy_of(rig).vertex_groups] == list(WITH_FINGERS.joints)
    bpy.ops.quadrig.save_result(filepath=str(tmp_path / "saved.npz"))
    wanted = with_shapes(result, [HeldShape("fist", ("Left",), (0, 5))]).motion.world()[0]
    assert np.allclose(read_result(tmp_path / "saved.npz").motion.world()[0], wanted, atol=1e-3)
    with pytest.raises(RuntimeError, match="within 1 to 24"):
        bpy.ops.quadrig.hand_shape(first=30, last=40)


@pytest.mark.parametrize("ending", ["fbx", "glb"])
def test_fingers_survive_clean_up_and_export(bpy, pointing, tmp_path, ending):
    bpy.ops.quadrig.resample(fps=60)
    bpy.ops.quadrig.reduce_keys(tolerance=2)
    bpy.ops.quadrig.export(filepath=str(path := tmp_path / f"out.{ending}"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = 60
    (bpy.ops.import_scene.fbx if ending == "fbx" else bpy.ops.import_scene.gltf)(filepath=str(path))
    armature = next(item for item in bpy.data.objects if item.type == "ARMATURE")
    assert bends(bpy, armature, finger("LeftHandMiddle"), (2, 22)) == pytest.approx([100, 28], abs=2)
    assert bends(bpy, armature, finger("RightHandIndex"), (2,)) < 4


def test_a_character_gets_the_fingers_even_with_a_map_that_names_none(bpy, addon, pointing, shared):
    bpy.ops.quadrig.import_character(filepath=str(shared / "rigs/biped.fbx"))
    settings = bpy.context.scene.quadrig.retarget
    settings.show({role: bone for role, bone in settings.bone_map().items() if "Finger" not in bone})
    bpy.ops.quadrig.retarget()
    index, middle = ([f"Bip01 R Finger{number}{joint}" for joint in ("", "1", "2")] for number in "12")
    character = settings.character
    assert bends(bpy, character, index, (1,)) < 4 < 95 < bends(bpy, character, middle, (1,))
    bpy.ops.quadrig.hand_shape(shape="FLAT", side="RIGHT", first=20, last=24)
    assert bends(bpy, character, middle, (1, 22)) == pytest.approx([100, 0], abs=1)


def test_a_shape_is_keyed_on_fingers_that_had_no_keys_and_turn_by_euler_angles(bpy, rig, shared):
    bpy.ops.quadrig.import_character(filepath=str(shared / "rigs/unreal-names.glb"))
    bpy.ops.quadrig.retarget()
    character, middle = bpy.context.scene.quadrig.retarget.character, [f"middle_0{n}_l" for n in "123"]
    character.pose.bones[middle[1]].rotation_mode = "ZXY"
    at_rest = bends(bpy, character, middle, (1,))[0]
    bpy.ops.quadrig.hand_shape(shape="FIST", first=20, last=22)
    assert bends(bpy, character, middle, (1, 21)) == pytest.approx([at_rest, 100], abs=0.5)


def test_a_character_without_fingers_says_so_and_is_refused_a_shape(bpy, addon, pointing, result):
    bpy.context.scene.quadrig.retarget.character = addon.scene.rig.build_armature(bpy.context, "Hero", result.motion)
    with collecting() as notes:
        addon.steps.retarget.solving.retarget(bpy.context, bpy.context.scene.quadrig.retarget)
    assert "fingers were left out" in notes[0]
    with pytest.raises(RuntimeError, match="no finger bone"):
        bpy.ops.quadrig.hand_shape(shape="FIST")


def test_rigifys_finger_controls_bend_its_deforming_bones(bpy, pointing):
    import addon_utils

    addon_utils.enable("rigify", default_set=True)
    try:
        bpy.ops.object.armature_human_metarig_add()
        bpy.ops.object.mode_set(mode="EDIT")
        bones = bpy.context.object.data.edit_bones
        for bone in [*bones["face"].children_recursive, bones["face"]]:  # it would take most of the time
            bones.remove(bone)
        bpy.ops.object.mode_set(mode="OBJECT")
        bpy.ops.pose.rigify_generate()
    finally:
        addon_utils.disable("rigify", default_set=True)
    character = bpy.context.scene.quadrig.retarget.character = bpy.data.objects["rig"]
    bpy.ops.quadrig.retarget()
    index, ring = ([f"DEF-f_{name}.0{number}.R" for number in "123"] for name in ("index", "ring"))
    assert bends(bpy, character, index, (1,)) < 4 < 95 < bends(bpy, character, ring, (1,))
    bpy.ops.quadrig.hand_shape(shape="FLAT")
    assert bends(bpy, character, ring, (1,)) < 1
