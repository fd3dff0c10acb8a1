def test_doubts_are_marked_and_stepped_through(addon, bpy, rig):
    scene = bpy.context.scene
    assert scene.timeline_markers["? lost"].frame == 5
    scene.frame_set(4)
    bpy.ops.quadrig.step_doubt()
    assert (scene.frame_current, len(addon.review.tint.segments(scene))) == (5, 22)
    scene.timeline_markers.new("mine")
    scene.quadrig.review.show_doubts = False
    assert scene.timeline_markers.keys() == ["mine"]


def test_cameras_step_round_and_the_body_hides_apart_from_the_bones(bpy, rig):
    scene = bpy.context.scene
    bpy.ops.quadrig.step_camera(backwards=True)
    scene.quadrig.review.show_body = False
    assert (scene.camera.name, rig.children[0].hide_get(), rig.hide_get()) == ("tall", True, False)
