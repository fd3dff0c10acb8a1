"""Fingers on hands with other names, other numbers of bones and other rest poses."""

from dataclasses import replace

import numpy as np
import pytest

from quadrig.animation import bone_map
from quadrig.animation.finger_map import with_finger_roles
from quadrig.animation.hand_shaping import HeldShape, with_shapes
from quadrig.animation.retarget import retarget
from quadrig.animation.support import HANDS, KNEES, all_contacts
from quadrig.body import hand, rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import FINGERS, SIDES
from quadrig.core.errors import InputError
from quadrig.result.fingers import with_fingers


def rig_of(clip, fingers=FINGERS, rest=None, metacarpals=False, named=True, bones=3, thumb=1.0):
    """A character with some of the clip's fingers, each ending in a marker. A `rest` shape turns its wrists too."""
    pose = replace(clip, rotations=clip.rotations if rest else rotations.from_vector(np.zeros((6, 52, 3))))
    if rest:
        pose = with_shapes(pose, [HeldShape(rest)])
        for side in SIDES:
            pose.rotations[:, clip.names.index(f"{side}Hand")] = rotations.from_vector(np.array([1.3, 0.3, -0.2]))
    positions, turns = (each[0] for each in pose.world())
    names, parents, heads = ["", *clip.names[:22]], [-1, *clip.parents[:22] + 1], [np.zeros(3), *positions[:22]]
    for side in SIDES:
        for finger in reversed(fingers):
            joints, wrist = (
                [clip.names.index(f"{side}Hand{finger}{n + 1}") for n in range(bones)],
                names.index(f"{side}Hand"),
            )
            points = np.array([*positions[joints], positions[joints[-1]] + turns[joints[-1]] @ clip.tips[joints[-1]]])
            points = points[0] + (points - points[0]) * (thumb if finger == "Thumb" else 1)
            chain = dict(zip([*"123"[:bones], "_end"], points, strict=True))
            if metacarpals and finger != "Thumb":
                chain = {"0": 0.7 * heads[wrist] + 0.3 * points[0]} | chain
            for place, (number, point) in enumerate(chain.items()):
                parents.append(len(names) - 1 if place else wrist)
                names.append(f"{finger.lower()}{number}.{side[0]}" if named else f"bone{len(names)}")
                heads.append(point)
    offsets = np.array(heads) - np.array(heads)[[0, *parents[1:]]]
    return Clip(tuple(names), np.array(parents), offsets, np.zeros_like(offsets), 30, None, None)


def play(clip, rig):
    """The rig's roles, its joints' places (frames, joints, 3), and the names of its keyed bones."""
    roles = with_finger_roles(rig, bone_map.guess(rig, ""))
    moved = retarget(clip, all_contacts(clip, None) & False, rig, roles)
    turns = np.stack([moved.turns.get(name, np.tile([1.0, 0, 0, 0], (6, 1))) for name in rig.names], axis=1)
    return roles, replace(rig, root=moved.shifts["Hips"], rotations=turns).world()[0], set(moved.turns)


def degrees_between(first, second):
    cosines = (first * second).sum(axis=-1) / np.linalg.norm(first, axis=-1) / np.linalg.norm(second, axis=-1)
    return np.degrees(np.arccos(cosines.clip(-1, 1)))


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("metacarpals", [True, False])
@pytest.mark.parametrize("rest", [None, "grip"])
def test_each_bone_points_as_the_performers_whatever_the_rig(gesturing, named, metacarpals, rest):
    clip = gesturing.motion
    roles, places, _ = play(clip, rig_of(clip, rest=rest, metacarpals=metacarpals, named=named))
    turns = clip.world()[1]
    for joint, name in enumerate(clip.names[22:], start=22):
        bone = places[:, roles[name] + 1] - places[:, roles[name]]
        assert degrees_between(bone, turns[:, joint] @ clip.tips[joint]).max() < (5 if "Thumb" in name else 0.5), name


@pytest.mark.parametrize(
    ("fingers", "named", "bones", "wanted"),
    [
        (("Thumb", "Index", "Middle", "Pinky"), False, 3, ("Index", "Middle", "Pinky")),
        (("Thumb", "Index", "Middle", "Ring"), True, 3, ("Index", "Middle", "Ring")),
        (("Thumb", "Index", "Ring"), False, 3, ("Index", "Ring")),
        (("Index", "Middle", "Pinky"), False, 3, ("Index", "Middle", "Pinky")),
        (("Thumb", "Index"), True, 3, ("Middle",)),
        (("Thumb", "Middle"), False, 3, ("Middle",)),
        (("Middle",), True, 2, ("Middle",)),
    ],
)
def test_a_hand_with_fewer_fingers_points_with_its_first_and_a_mitten_closes(gesturing, fingers, named, bones, wanted):
    clip = gesturing.motion
    roles, places, _ = play(clip, rig_of(clip, fingers, named=named, bones=bones))
    found = [finger for finger in FINGERS if f"RightHand{finger}1" in roles]
    assert found == ["Thumb"] * ("Thumb" in fingers) + list(wanted)
    for finger in wanted:
        first = roles[f"RightHand{finger}1"]
        bend = degrees_between(*np.diff(places[0, first : first + 3], axis=0))
        assert bend < 5 if finger == "Index" else bend > 95
        assert degrees_between(*np.diff(places[0, (left := roles[f"LeftHand{finger}1"]) : left + 3], axis=0)) < 1


def test_a_pinch_closes_on_a_hand_with_a_longer_thumb(strolling):
    angles = np.tile(hand.RELAXED, (6, 2, 1))
    angles[..., :9] = np.radians([4, 16, 0, 26, 15, 0, 52, 50, 30])
    clip = with_fingers(strolling, bones := hand.Hand.of_length(0.19), angles, np.ones((6, 2))).motion
    theirs = hand.forward(bones, angles[0, 0], "Left").landmarks
    roles, places, _ = play(clip, rig_of(clip, thumb=1.25))
    gap = np.linalg.norm(places[0, roles["LeftHandThumb3"] + 1] - places[0, roles["LeftHandIndex3"] + 1])
    assert np.linalg.norm(theirs[4] - theirs[8]) < 0.015
    assert gap == pytest.approx(np.linalg.norm(theirs[4] - theirs[8]), abs=0.006)


def test_fingers_straighten_under_a_palm_that_bears_weight(perform):
    crawling = perform(6, pitch=80, UpLeg_forward=80, Leg_bend=100, Arm_forward=90, Hand_bend=-70)
    clip = with_shapes(crawling, [HeldShape("relaxed")])
    rig = rig_of(clip)
    roles = with_finger_roles(rig, bone_map.guess(rig, ""))
    contacts = all_contacts(clip, None)
    contacts[:, HANDS.start : KNEES.stop] = True
    assert retarget(clip, contacts, rig, roles).turns["middle2.L"][:, 0] == pytest.approx(1, abs=1e-3)


def test_motion_without_fingers_leaves_the_characters_alone(gesturing, strolling):
    assert not [name for name in play(strolling.motion, rig_of(gesturing.motion))[2] if name.endswith(".L")]


def test_a_map_with_a_finger_on_the_wrong_hand_is_refused(gesturing):
    rig = rig_of(gesturing.motion)
    roles = bone_map.guess(rig, "") | {"LeftHandIndex1": rig.names.index("index1.R")}
    with pytest.raises(InputError, match=r"index1\.R is not further along than LeftHand"):
        bone_map.check(rig, roles, "rig")


@pytest.mark.parametrize("prefix", ["Ringo_", "Halfling_", "Palmer_", "Ender_", "Thumbelina_"])
def test_a_characters_name_before_each_bones_is_not_read_as_a_finger(gesturing, prefix):
    rig = rig_of(gesturing.motion)
    body, prefixed = bone_map.guess(rig, ""), replace(rig, names=tuple(name and prefix + name for name in rig.names))
    assert with_finger_roles(prefixed, body) == with_finger_roles(rig, body)


def test_finger_bones_of_no_length_do_not_stop_the_retargeting(gesturing):
    def collapsed(clip):
        kept = np.array([index < 23 or "1" in name for index, name in enumerate(clip.names)])[:, None]
        return replace(clip, offsets=clip.offsets * kept, tips=clip.tips * 0)

    clip, rig = gesturing.motion, rig_of(gesturing.motion)
    for source, character in ((collapsed(clip), rig), (clip, collapsed(rig))):
        _, places, keyed = play(source, character)
        assert np.isfinite(places).all() and "middle1.L" in keyed
    assert np.isfinite(with_shapes(collapsed(clip), [HeldShape("fist")]).rotations).all()


def test_a_motion_with_one_bone_for_each_finger_closes_the_knuckles(gesturing):
    clip = gesturing.motion
    kept = [joint for joint, name in enumerate(clip.names) if joint < 22 or name.endswith("1")]
    arrays = {name: getattr(clip, name)[kept] for name in ("parents", "offsets", "tips")}
    simple = replace(clip, names=tuple(clip.names[j] for j in kept), rotations=clip.rotations[:, kept], **arrays)
    roles, places, _ = play(simple, rig_of(clip))
    joints = [roles[name] for name in ("LeftHand", "LeftHandMiddle1", "LeftHandMiddle2")]
    bends = degrees_between(*np.diff(places[:, joints], axis=1).swapaxes(0, 1))
    assert bends[[0, -1]] == pytest.approx([0, 90], abs=1)
