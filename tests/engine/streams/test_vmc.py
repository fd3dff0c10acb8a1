"""What is sent is read by another OSC library, and posed as the protocol's sample receiver poses a Unity avatar."""

import itertools
import socket
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quadrig.body import hand
from quadrig.body.hand import Hand
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import DOF_INDEX, NEUTRAL, POSE_SIZE
from quadrig.core.errors import InputError
from quadrig.result.fingers import with_fingers

read_packet = pytest.importorskip("oscpy.parser").read_packet
VmcSender = pytest.importorskip("quadrig.streams.vmc").VmcSender

CHAINS = [["Hips", "Spine", "Chest", "UpperChest", "Neck", "Head"]]
CHAINS += [
    ["UpperChest", *(side + bone for bone in ("Shoulder", "UpperArm", "LowerArm", "Hand"))]
    for side in ("Left", "Right")
]
CHAINS += [["Hips", *(side + bone for bone in ("UpperLeg", "LowerLeg", "Foot", "Toes"))] for side in ("Left", "Right")]
CHAINS += [
    [f"{side}Hand", *(side + finger + bone for bone in ("Proximal", "Intermediate", "Distal"))]
    for side in ("Left", "Right")
    for finger in ("Thumb", "Index", "Middle", "Ring", "Little")
]
PARENT = {"Hips": "root"} | {child: parent for chain in CHAINS for parent, child in itertools.pairwise(chain)}


@pytest.fixture
def receiver():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(30)
        yield opened


def received(clip, receiver):
    sender, messages = VmcSender(f"localhost:{receiver.getsockname()[1]}"), []
    sender.send(clip, 1.5)
    sender.close()
    while not messages or messages[-1][0] != b"/VMC/Ext/T":
        packet = receiver.recv(65536)
        assert len(packet) <= 1472
        messages += [(address, tags, values) for address, tags, values, _ in read_packet(packet)]
    return messages


def avatar(messages):
    """Each bone's place and rotation in Unity's world."""
    world = {}
    for _, _, (name, *values) in messages[:-2]:
        origin, turn = world.get(PARENT.get(name.decode()), (np.zeros(3), Rotation.identity()))
        world[name.decode()] = origin + turn.apply(values[:3]), turn * Rotation.from_quat(values[3:])
    return world


def test_messages_have_the_specifications_addresses_and_types(strolling, receiver):
    messages = received(strolling.motion, receiver)
    assert messages[0] == (b"/VMC/Ext/Root/Pos", b"sfffffff", [b"root", 0, 0, 0, 0, 0, 0, 1])
    assert [each[:2] for each in messages[1:-2]] == [(b"/VMC/Ext/Bone/Pos", b"sfffffff")] * 22
    assert messages[-2:] == [(b"/VMC/Ext/OK", b"iii", [1, 3, 0]), (b"/VMC/Ext/T", b"f", [1.5])]


def test_the_avatar_faces_plus_z_with_its_left_at_minus_x(receiver):
    body, pose = from_height(1.8), np.zeros(POSE_SIZE)
    pose[:3], pose[DOF_INDEX["LeftArm", "forward"]] = body.offsets[0], np.pi / 2
    at = {name: place for name, (place, _) in avatar(received(body.animate(pose[None], 30), receiver)).items()}
    assert at["Head"][1] > 1.5 and at["RightHand"][0] > 0.6 and at["LeftToes"][2] > at["LeftFoot"][2] + 0.05
    assert at["LeftHand"][2] > 0.4 and -0.3 < at["LeftHand"][0] < -0.1


def test_every_joint_of_a_body_with_fingers_lands_where_it_was_tracked(strolling, receiver):
    random = np.random.default_rng(0)
    moving = strolling.body.animate(NEUTRAL + random.normal(0, 0.4, (6, POSE_SIZE)), 30)
    angles = random.uniform(hand.LOW, hand.HIGH, (6, 2, len(hand.LOW)))
    clip = with_fingers(replace(strolling, motion=moving), Hand.of_length(0.19), angles, np.ones((6, 2))).motion
    world = avatar(received(clip, receiver))
    assert list(world) == ["root", *PARENT]
    positions, turns = (each[-1] for each in clip.world())
    ends = positions + np.einsum("jab,jb->ja", turns, clip.tips)
    for joint, (name, (place, turn)) in enumerate(list(world.items())[1:]):
        np.testing.assert_allclose(place, in_unity(positions[joint]), atol=1e-5)
        if name != "Chest":  # which takes the UpperChest's rotation
            np.testing.assert_allclose(place + turn.apply(in_unity(clip.tips[joint])), in_unity(ends[joint]), atol=1e-5)
    assert (world["Chest"][1].inv() * world["UpperChest"][1]).magnitude() < 1e-6


def in_unity(point):
    left, back, up = point
    return [-left, up, -back]


@pytest.mark.parametrize("destination", ["", ":1", "39539", "localhost:port", "localhost:0", "localhost:70000"])
def test_a_bad_destination_is_refused(destination):
    with pytest.raises(InputError, match="HOST:PORT"):
        VmcSender(destination)
