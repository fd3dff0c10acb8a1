"""Setting the floor and the origin by hand: the user lays a grid on the real floor, and the take moves to suit."""

from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix, Vector

from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

from ...scene import cameras, evidence, floor, keys, results, rig, takes
from ...scene.actions import keyed_motion

_REACH, _SPACING = 2.0, 0.5  # metres from the grid's middle to its edge, and between its lines
_ARROW = ((0, 0, 0), (-0.2, -0.3, 0), (0, -0.75, 0), (0.2, -0.3, 0))  # points forward, which is -Y


def of(scene: bpy.types.Scene) -> bpy.types.Object | None:
    """The grid, while the user is placing it."""
    grid = scene.quadrig.collection and scene.quadrig.collection.quadrig.grid
    return grid if grid and grid.users_collection else None


def add(context: bpy.types.Context) -> None:
    """Put a grid on the present floor, selected, to be moved and turned."""
    take = context.scene.quadrig.collection
    takes.remove_grid(take)
    steps = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING).tolist()
    ends = [end for at in steps for end in ((at, -_REACH, 0), (at, _REACH, 0), (-_REACH, at, 0), (_REACH, at, 0))]
    ends += [end for index in range(len(_ARROW)) for end in (_ARROW[index - 1], _ARROW[index])]
    mesh = bpy.data.meshes.new("Floor")
    mesh.from_pydata(ends, np.arange(len(ends)).reshape(-1, 2).tolist(), [])
    grid = take.quadrig.grid = bpy.data.objects.new(mesh.name, mesh)
    grid.show_in_front, grid.hide_render, grid.lock_scale = True, True, (True, True, True)
    take.objects.link(grid)
    rig.select(context, grid)


def put_under(grid: bpy.types.Object, armature: bpy.types.Object) -> None:
    """Centre the grid under the performer's feet as they are posed, facing their way. Its tilt stays."""
    bones, to_grid = armature.pose.bones, _rigid(grid.matrix_basis).inverted()
    if missing := [name for name in ("LeftFoot", "RightFoot", "LeftUpLeg", "RightUpLeg") if name not in bones]:
        raise InputError(armature.name, f"it has no bone named {missing[0]}", "Restore the names, or track again")
    soles = []
    for foot in (bones["LeftFoot"], bones["RightFoot"]):  # at rest the soles are on the floor
        posed = to_grid @ foot.matrix @ foot.bone.matrix_local.inverted()
        soles += [posed @ Vector((*end.xy, 0)) for end in (foot.bone.head_local, foot.bone.tail_local)]
    left = to_grid.to_3x3() @ (bones["LeftUpLeg"].head - bones["RightUpLeg"].head)
    middle = (*np.mean(soles, axis=0)[:2], min(sole.z for sole in soles))
    turn = Matrix.Rotation(np.arctan2(left.y, left.x), 4, "Z")
    grid.matrix_basis = to_grid.inverted() @ Matrix.Translation(middle) @ turn


def apply(scene: bpy.types.Scene, placement: Matrix) -> list[str]:
    """Move the take's cameras and all its armatures so that `placement` becomes the world's. Returns warnings."""
    take, chosen = scene.quadrig.collection, scene.quadrig.rig
    move: Array = np.array(_rigid(placement).inverted())
    placed = [cameras.calibration(item) for item in cameras.of(scene)]
    edited = {}
    for armature in takes.armatures_of(take):  # all are read first, as any may be refused
        result = results.stored(scene, armature)
        edited[armature] = result, keyed_motion(armature, result.motion, len(result.motion.root))
    if not (chosen in edited or take.quadrig.calibrated):
        raise InputError(take.name, "its cameras have not been placed yet", "Track the take, and choose its armature")
    known, height = (edited[chosen][0].cameras, edited[chosen][0].body.height) if chosen in edited else (placed, 0)
    folder = takes.folder(scene) if scene.quadrig.take else None
    floor.record(take, [floor.moved_camera(camera, move) for camera in known], height, folder)
    evidence.clear(scene)
    takes.remove_grid(take)
    for camera in placed:
        cameras.place(scene, floor.moved_camera(camera, move))
    warnings = []
    for armature, (result, motion) in edited.items():
        # Each solve of a take with no calibration has a world of its own.
        own = floor.correction(take, result.cameras, result.body.height)
        own = move if own is None else own
        keys.replace_bones(armature, floor.moved_result(replace(result, motion=motion), own).motion, motion.names[:1])
        warnings += results.revise(scene, armature, floor.moved_result(result, own))
    scene.frame_set(scene.frame_current)
    return warnings


def _rigid(matrix: Matrix) -> Matrix:
    return Matrix.LocRotScale(matrix.translation, matrix.to_quaternion(), None)
