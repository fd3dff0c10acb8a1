from dataclasses import replace

import numpy as np
import pytest

import quadrig
from quadrig.body import kinematics, proportions
from quadrig.body.skeleton import ANCESTORS, DOF_INDEX, INDEX, NEUTRAL
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.formats.motion.c3d import read_c3d
from quadrig.formats.motion.marker_layout import BUILT_IN, read_layout
from quadrig.formats.motion.trc import Points, write_trc
from quadrig.methods.marker_file import track
from quadrig.settings import Settings

pytestmark = pytest.mark.slow

FRAMES = 12


def performance(layout="plug-in-gait", lying=False):
    """Markers on a body that moves along and swings a leg and an arm, and its joints."""
    body, sites = proportions.from_height(1.8), read_layout(BUILT_IN / f"{layout}.toml")
    poses = np.tile(NEUTRAL, (FRAMES, 1))
    poses[:, :6] = (1, 2, 0.15, -np.pi / 2, 0, 0) if lying else (1, 2, body.offsets[0, 2], 0, 0, 2.5)
    poses[:, 0] += np.linspace(0, 0.3, FRAMES)  # any frozen pose is then over 7 cm out
    for slot in (DOF_INDEX["LeftUpLeg", "forward"], DOF_INDEX["RightForeArm", "bend"]):
        poses[:, slot] += np.linspace(0, 0.6, FRAMES)
    posed = kinematics.forward(body, poses)
    return Points(sites.names, np.arange(FRAMES) / 30, posed.points(sites.on(body))), posed.positions


@pytest.fixture
def solve(tmp_path):
    def run(points, **settings):
        write_trc(points, tmp_path / "a.trc")
        return track(tmp_path / "a.trc", Settings(**settings), silent)[0]

    return run


def error(result, joints):
    return np.linalg.norm(result.motion.world()[0] - joints, axis=-1).mean()


def only(points, columns):
    return Points(tuple(points.names[i] for i in columns), points.times, points.positions[:, list(columns)])


def test_a_slip_in_the_times_and_a_newer_mapping_are_refused(solve, tmp_path):
    points = performance()[0]
    with pytest.raises(InputError, match=r"a\.trc: its time leaps from 0\.333333 to 366667"):
        solve(replace(points, times=np.append(points.times[:-1], 366667)))
    (tmp_path / "labels.toml").write_text('version = 2\n[labels]\nKnee = "LKNE"')
    with pytest.raises(InputError, match=r"labels\.toml: its version is 2"):
        solve(points, marker_layout=tmp_path / "labels.toml")


@pytest.mark.parametrize("layout", [path.stem for path in sorted(BUILT_IN.glob("*.toml"))])
def test_each_layout_is_recognised(solve, layout):
    points, joints = performance(layout)
    result = solve(points)
    assert f"the {layout} layout" in result.notes[0] and all("no markers" in note for note in result.notes[2:])
    assert error(result, joints) < 0.01
    assert result.markers.missed.shape == (FRAMES, 0, len(points.names))


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda p: p[..., [0, 2, 1]] * (100, 100, -100) / 1000, "in cm, with +Y up"),
        (lambda p: p * (1, -1, -1) / 25.4, "in in, with -Z up"),
        (lambda p: p * (-1, 1, 1), "mirror image"),
        (lambda p: p + np.array([0, 0, 0.8]), "moved to zero"),
    ],
)
def test_units_axes_and_floor(solve, change, note):
    points, joints = performance()
    result = solve(replace(points, positions=change(points.positions)))
    assert note in " ".join(result.notes)
    assert error(result, joints) < 0.03


def test_one_who_lies_down_stays_down(solve):
    points, joints = performance(lying=True)
    assert error(solve(points), joints) < 0.01


def test_gaps_dropped_rows_and_another_rate(solve):
    points, joints = performance()
    points.positions[3:8, points.names.index("LeftKNE")] = 0
    kept = np.arange(FRAMES) != 6
    result = solve(Points(points.names, points.times[kept], points.positions[kept]), fps=15)
    assert result.doubtful_ranges() == [(3, 3)]
    assert np.linalg.norm(result.motion.world()[0][:6] - joints[::2], axis=-1).mean() < 0.01


def test_lower_body_only(solve):
    points, joints = performance()
    legs = [i for i, name in enumerate(points.names) if name[-3:] in ("ASI", "PSI", "KNE", "ANK", "HEE", "TOE")]
    result = solve(only(points, legs))
    assert "head, left arm, right arm" in result.notes[-1] and not result.doubtful_ranges()
    assert error(result, joints) < 0.02


@pytest.mark.parametrize("mark", ":_")
def test_several_subjects(solve, mark):
    points, joints = performance()
    names = tuple(f"{who}{mark}{name}" for who in ("Ann", "Bo") for name in points.names)
    both = Points(names, points.times, np.concatenate([points.positions + np.array([2, 0, 0]), points.positions], 1))
    with pytest.raises(InputError, match=r"2 subjects \(Ann, Bo\).*--subject"):
        solve(both)
    with pytest.raises(InputError, match="no subject 'Cy'"):
        solve(both, subject="Cy")
    assert error(solve(both, subject="bo"), joints) < 0.01


def test_unknown_labels_may_be_given_a_mapping(solve, tmp_path):
    points, joints = performance()
    odd, mapping = replace(points, names=tuple(f"M{i}" for i in range(len(points.names)))), tmp_path / "map.toml"
    mapping.write_text("[labels]\n" + "".join(f'M{i} = "{name}"\n' for i, name in enumerate(points.names)))
    assert error(solve(odd, marker_layout=mapping), joints) < 0.01
    mapping.write_text(mapping.read_text().replace("LeftKNE", "Kneecap"))
    with pytest.raises(InputError, match="Kneecap"):
        solve(odd, marker_layout=mapping)


def test_too_few_markers(solve):
    with pytest.raises(InputError, match="too few markers"):
        solve(only(performance()[0], range(4)))


def test_a_wrong_label_is_named(solve):
    points, _ = performance()
    points.positions[:, points.names.index("LeftTOE")] = points.positions[:, points.names.index("C7")]
    assert solve(points).notes[-1].endswith("check their labels: LeftTOE.")


def test_real_joints_lie_near_plug_in_gaits_own(shared):
    path = shared / "markers/PiG_Motion-FlatFoot-Hole.c3d"
    points, solved = read_c3d(path), track(path, Settings(), silent)[0].motion.world()[0]
    for joint, label in {"UpLeg": "FEP", "Leg": "FEO", "Foot": "TIO", "ForeArm": "HUO", "Hand": "RAO"}.items():
        theirs = points.positions[:, points.names.index(f"L{label}")]
        assert np.nanmean(np.linalg.norm(solved[:, INDEX[f"Left{joint}"]] - theirs, axis=-1)) < 0.04, joint


def walk(layout):
    """Markers, each a little off its place, on a body that walks along X with its arms swinging; and its joints."""
    body, sites, phase = proportions.from_height(1.66), read_layout(BUILT_IN / f"{layout}.toml"), np.arange(20) / 3
    poses = np.tile(NEUTRAL, (20, 1))
    poses[:, :6] = np.outer(phase, (0.2, 0, 0, 0, 0, 0)) + np.array([0, 1, body.offsets[0, 2] - 0.02, 0, 0, np.pi / 2])
    for side, swing in (("Left", np.sin(phase)), ("Right", -np.sin(phase))):
        for joint, angle, size in (("UpLeg", "forward", 0.4), ("Leg", "bend", -0.3), ("ForeArm", "bend", -0.5)):
            poses[:, DOF_INDEX[side + joint, angle]] += size * swing
    nominal, posed = sites.on(body), kinematics.forward(body, poses)
    placed = replace(
        nominal, offsets=nominal.offsets + np.random.default_rng(0).normal(0, 0.006, nominal.offsets.shape)
    )
    return Points(sites.names, np.arange(20) / 30, posed.points(placed)), posed.positions


def test_unknown_labels_are_placed_and_the_layout_can_be_corrected(solve, tmp_path):
    points, joints = walk("rajagopal")
    order = np.random.default_rng(0).permutation(len(points.names))
    with_prop = np.concatenate([points.positions[:, order], np.full((20, 1, 3), 3.0)], axis=1)
    odd = Points(tuple(f"M{n}" for n in range(len(order) + 1)), points.times, with_prop[..., [0, 2, 1]] * (1, 1, -1))
    result, saved = solve(odd), tmp_path / "layout.toml"
    assert error(result, joints) < 0.025
    assert "by their geometry" in " ".join(result.notes) and odd.names[-1] not in result.markers.names
    quadrig.export(result, saved)
    saved.write_text("".join(line for line in saved.read_text().splitlines(True) if not line.startswith('"M0"')))
    again = solve(odd, marker_layout=saved)
    assert set(result.markers.names) - set(again.markers.names) == {"M0"}
    assert error(again, joints) < 0.025


def test_a_right_marker_deleted_from_a_saved_layout_stays_out(solve, tmp_path):
    points, saved = performance()[0], tmp_path / "layout.toml"
    quadrig.export(solve(points), saved)
    saved.write_text("".join(line for line in saved.read_text().splitlines(True) if "RightKNE" not in line))
    assert set(points.names) - set(read_layout(saved).names) == {"RightKNE"}


@pytest.mark.parametrize("names", [("PELO", "PELP", "CentreOfMass", "LFEP", "RFEP", "PELA"), tuple("abcdef")])
def test_a_models_points_do_not_become_the_arms_of_a_lower_body_set(solve, names):
    points, joints = walk("plug-in-gait")
    legs = np.flatnonzero(~ANCESTORS[read_layout(BUILT_IN / "plug-in-gait.toml").joints, INDEX["Spine"]])
    shifts = [(0, 0, 0), (0, 0, 0.12), (0, 0, 0.1), (0, 0.09, -0.05), (0, -0.09, -0.05), (0.15, 0, 0)]
    positions = np.concatenate([points.positions[:, legs], joints[:, :1] + shifts], axis=1)
    result = solve(Points((*(points.names[index] for index in legs), *names), points.times, positions))
    assert not ANCESTORS[result.markers.attachments.joints][:, [INDEX["LeftArm"], INDEX["RightArm"]]].any()


def test_points_that_are_no_person_are_refused(solve):
    cloud = np.random.default_rng(0).uniform(0, 1.7, (FRAMES, 20, 3))
    with pytest.raises(InputError, match=r"labels are unknown \(M0.*fit no person.*--marker-layout"):
        solve(Points(tuple(f"M{n}" for n in range(20)), np.arange(FRAMES) / 30, cloud))


def test_a_crouch_that_leaves_from_the_origin_is_not_stood_on_end(solve):
    points, _ = performance(lying=True)
    start = points.positions - (0, points.positions[0, :, 1].min() - 0.03, 0)
    moving = replace(points, positions=start + np.maximum(np.arange(FRAMES) - 6, 0)[:, None, None] * (0, 0.4, 0))
    assert "+Z up" in solve(moving).notes[1]
    assert "-X up" in solve(moving, up_axis="-x").notes[1]


def test_of_two_scales_the_one_that_gives_an_adult_is_used(tmp_path, c3d_bytes):
    points, joints = performance("default")
    names = [name.replace("Left", "L").replace("Right", "R") for name in points.names]
    (tmp_path / "a.c3d").write_bytes(c3d_bytes(points.positions * 400, names, header_scale=2.5))
    result = track(tmp_path / "a.c3d", Settings(), silent)[0]
    assert error(result, joints) < 0.015 and "disagree on the scale" in " ".join(result.notes)
