"""Send poses by the VMC protocol, as its "performer": OSC over UDP, with Unity's bone names and axes."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import FINGERS, part_of
from quadrig.core.errors import InputError

_USUAL_PORT = 39539
_BONES = {
    "Spine1": "Chest", "Spine2": "UpperChest", "Arm": "UpperArm", "ForeArm": "LowerArm", "UpLeg": "UpperLeg",
    "Leg": "LowerLeg", "ToeBase": "Toes",
} | {
    f"Hand{finger}{number}": finger.replace("Pinky", "Little") + bone
    for finger in FINGERS
    for number, bone in enumerate(("Proximal", "Intermediate", "Distal"), start=1)
}  # fmt: skip
"""Where Unity's `HumanBodyBones` differ from our names, without the side."""
_TO_UNITY = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])  # left-handed, Y up, facing +Z
_AVAILABLE = [1, 3, 0]  # a model is loaded, and calibrated, in the normal mode
_BUNDLE = 14  # messages; so many fit one Ethernet frame


class VmcSender:
    """Its socket is connected to the receiver and never read, so nothing can be sent to Quadrig through it."""

    def __init__(self, destination: str) -> None:
        host, port = _host_and_port(destination)
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            family, kind, _, _, address = min(found, key=lambda each: each[0])  # IPv4 first, as receivers expect
            self._socket = socket.socket(family, kind)
            self._socket.setblocking(False)
            self._socket.connect(address)
        except (OSError, UnicodeError) as error:
            remedy = f"Give the address of the computer that runs the receiver, as in 127.0.0.1:{_USUAL_PORT}"
            raise InputError("--vmc", f"{host} cannot be reached", remedy) from error

    def send(self, clip: Clip, time: float) -> None:
        """Send the clip's last pose, with fingers if it has them. `time` is in seconds."""
        messages = [
            build_msg("/VMC/Ext/Root/Pos", ["root", 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]),
            *_bones(clip),
            build_msg("/VMC/Ext/OK", _AVAILABLE),
            build_msg("/VMC/Ext/T", float(time)),
        ]
        for first in range(0, len(messages), _BUNDLE):
            with suppress(OSError):  # the receiver may be started later
                self._socket.send(_bundled(messages[first : first + _BUNDLE]))

    def close(self) -> None:
        self._socket.close()


def _host_and_port(destination: str) -> tuple[str, int]:
    bare = ":" not in destination or destination.endswith("]")
    host, port = (destination, str(_USUAL_PORT)) if bare else destination.rsplit(":", 1)
    if not host or host.isdecimal() or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError("--vmc", f"{destination!r} is not HOST:PORT", f"Give one like 127.0.0.1:{_USUAL_PORT}")
    return host.strip("[]"), int(port)


def _bones(clip: Clip) -> Iterator[OscMessage]:
    """Local transforms, as of a VRM 0 avatar, whose bones rest in a T-pose with the world's axes, as ours do."""
    positions, turns = np.vstack([clip.root[-1], clip.offsets[1:]]), clip.rotations[-1].copy()
    # Many avatars have no UpperChest, and would lose its rotation. The Chest takes it, and no joint moves.
    chest, upper = clip.names.index("Spine1"), clip.names.index("Spine2")
    positions[upper] = positions[upper] @ rotations.to_matrix(turns[upper])
    turns[chest], turns[upper] = rotations.multiply(turns[chest], turns[upper]), (1, 0, 0, 0)
    # A change of handedness reverses a rotation's axis.
    values = np.hstack([positions @ _TO_UNITY.T, -turns[:, 1:] @ _TO_UNITY.T, turns[:, :1]])
    for name, transform in zip(clip.names, values.tolist(), strict=True):
        part = part_of(name)
        yield build_msg("/VMC/Ext/Bone/Pos", [name.removesuffix(part) + _BONES.get(part, part), *transform])


def _bundled(messages: Sequence[OscMessage]) -> bytes:
    bundle = OscBundleBuilder(IMMEDIATELY)
    for message in messages:
        bundle.add_content(message)
    return bundle.build().dgram
