"""What moves with the performer: the chosen character, or else an armature that lasts as long as the session.

Objects are looked up at each pose, since an undo replaces them all.
"""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from quadrig.body.clip import Clip
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS

from ...retarget.posing import Puppet
from ...scene import keys, rig

_NAME, _MARK = "Quadrig Live", "_quadrig_live"  # the armature's name, and its custom property


class Follower:
    """Made anew for each skeleton event."""

    def __init__(self, skeleton: dict[str, Any]) -> None:
        offsets, tips, shapes, centres = (np.array(skeleton[key]) for key in ("offsets", "tips", "shapes", "centres"))
        names, parents = tuple(skeleton["names"]), np.array(skeleton["parents"])
        self._rest = Clip(names, parents, offsets, tips, 1.0, offsets[:1], np.tile([1.0, 0, 0, 0], (1, len(names), 1)))
        self._body = Body(offsets[: len(JOINTS)], tips[: len(JOINTS)], shapes, centres)
        self._puppet: Puppet | None = None
        self._character = 0  # its `session_uid`

    def show(self, context: bpy.types.Context, scene: bpy.types.Scene, pose: dict[str, Any]) -> None:
        """Raises, once, if the character cannot be retargeted to; the armature then stands in for it."""
        posed = replace(self._rest, root=np.array([pose["root"]]), rotations=np.array([pose["rotations"]]))
        settings = scene.quadrig.retarget
        character = settings.character if settings.character and settings.character.name in scene.objects else None
        if (character.session_uid if character else 0) != self._character:
            self.release()
            self._character = character.session_uid if character else 0
            if character:
                self._puppet = Puppet(self._rest, character, settings.bone_map(), settings.style())
        if self._puppet:
            self._puppet.pose(character, posed)
        elif armature := _armature() or self._build(context, scene):
            keys.pose(armature, posed)

    def release(self) -> None:
        """Put the character back as it was, or remove the armature. The next pose takes either up again."""
        character = next((item for item in bpy.data.objects if item.session_uid == self._character), None)
        if self._puppet and character:
            self._puppet.restore(character)
        self._puppet, self._character = None, 0
        remove_armature()

    def _build(self, context: bpy.types.Context, scene: bpy.types.Scene) -> bpy.types.Object | None:
        if context.scene != scene:
            return None
        armature = rig.build_armature(context, _NAME, self._rest)
        rig.build_proxy(armature, self._rest.names, self._body)
        armature.select_set(False)
        armature[_MARK], context.view_layer.objects.active = True, None
        return armature


def remove_armature() -> None:
    """Also one that an undo has brought back from an earlier session."""
    while armature := _armature():
        items = [armature, *filter(None, [rig.proxy_of(armature)])]
        bpy.data.batch_remove([*items, *(item.data for item in items)])


def _armature() -> bpy.types.Object | None:
    return next((item for item in bpy.data.objects if _MARK in item), None)
