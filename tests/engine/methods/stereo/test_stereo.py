from dataclasses import replace

import numpy as np
import pytest

import quadrig
from quadrig.body import particle_batch
from quadrig.core.errors import InputError
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.methods.stereo.colours import learn_colours, sample_pairs
from quadrig.methods.stereo.observations import observe
from quadrig.methods.stereo.published_tracker import PublishedTracker
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.start import initialise
from quadrig.settings import Settings

TEAPOT, PUNCH = "takes/stereo-teapot", "takes/stereo-punch"


@pytest.fixture
def arm_errors(limb_errors):
    return lambda result, take=TEAPOT: limb_errors(result, take)[:, [0, 1, 2, 6, 7, 8]].mean(axis=1)


@pytest.mark.parametrize(("take", "limit"), [(TEAPOT, 40), (PUNCH, 55)], ids=["light skin", "dark skin"])
def test_it_learns_the_colours_and_starts_by_itself(doctored, arm_errors, take, limit):
    result = quadrig.track(doctored(take, 40), method="stereo")
    assert arm_errors(result, take).mean() < limit
    assert result.body.height == pytest.approx(1.79, abs=0.06)


@pytest.mark.parametrize("region_cue", [False, True])
def test_as_published_it_converges_and_follows_the_wrists(doctored, shared, limb_errors, region_cue):
    """No motionless pose can pass: the limit is under how far the true wrists are from their mean place."""
    result = quadrig.track(doctored(TEAPOT, 100), method="stereo", as_published=True, region_cue=region_cue)
    truth = read_trc(shared / TEAPOT / "truth/joints.trc")
    wrists = truth.positions[25:100, [truth.names.index(side + "Hand") for side in ("Left", "Right")]]
    motionless = 1000 * np.linalg.norm(wrists - np.median(wrists, axis=0), axis=-1).mean()
    assert limb_errors(result, TEAPOT)[25:, [2, 8]].mean() < 0.8 * motionless


def test_the_region_cue_rises_as_the_body_leaves_the_shirt(doctored):
    rig, settings = Rig.of(read_take(doctored(TEAPOT, 2))), Settings(method="stereo", as_published=True)
    pairs = sample_pairs(rig)
    colours = learn_colours(rig, pairs, settings)
    start, (observed, _) = initialise(rig, colours, pairs, settings), observe(rig, colours)
    poses = np.tile(start.model.upright(observed.evidence).astype(np.float32)[:, None], 3)
    poses[0] += (0, 0.15, 0.8)
    batch, tracker = (
        particle_batch.place(start.model.shape.body, poses, np.zeros(3)),
        PublishedTracker(rig, start, settings),
    )
    assert (np.diff(tracker.region_cue(observed)(batch)) > 0).all()
    assert tracker.region_cue(observed)(batch)[-1] == pytest.approx(1 / 0.25**2, rel=0.05)


def test_the_cameras_may_come_in_either_order(shared):
    take = read_take(shared / TEAPOT, None)
    rigs = Rig.of(take), Rig.of(replace(take, views=take.views[::-1]))
    assert [[camera.name for camera in rig.cameras] for rig in rigs] == [["cam1", "cam2"]] * 2


def test_the_rig_may_move(doctored, shared, arm_errors):
    """A pan moves both pictures alike, and the performer with them: 2 pixels are 13 mm there."""
    result = quadrig.track(doctored(TEAPOT, 25, lambda view, frame, rgb: np.roll(rgb, 2 * frame, 1)), method="stereo")
    root = result.motion.root - np.arange(25)[:, None] * (0.013, 0, 0)
    assert arm_errors(replace(result, motion=replace(result.motion, root=root))).mean() < 55


def test_another_shirt_is_found_and_a_blackout_is_bridged(doctored, arm_errors):
    def edit(view, frame, rgb):
        green = rgb[..., 1] > rgb[..., ::2].max(axis=-1).astype(int) + 15
        return np.where(green[..., None], rgb[..., [0, 2, 1]], rgb) * np.uint8(not 10 <= frame < 22)

    result = quadrig.track(doctored(TEAPOT, 32, edit), method="stereo")
    assert result.doubtful_ranges() == [(10, 21)]
    assert arm_errors(result)[22:].mean() < 55


def test_clicks_teach_colours_that_no_skin_has(doctored, arm_errors):
    folder = doctored(TEAPOT, 12, lambda view, frame, rgb: rgb[..., [1, 2, 0]])
    clicks = {"skin_points": ["cam1:1:150,72", "cam1:1:126,163"], "shirt_points": ["cam1:1:152,120"]}
    assert arm_errors(quadrig.track(folder, method="stereo", **clicks)).mean() < 55
    with pytest.raises(InputError, match="outside the picture"):
        quadrig.track(folder, method="stereo", skin_points=["cam1:1:900,10"])


def test_a_given_start_and_its_bones_are_kept(doctored, shared, arm_errors):
    result = quadrig.track(doctored(TEAPOT, 10), method="stereo", start=shared / TEAPOT / "truth/start.trc")
    assert arm_errors(result).mean() < 40


def test_an_empty_room_has_no_shirt(doctored):
    with pytest.raises(InputError, match="no shirt was found"):
        quadrig.track(doctored(TEAPOT, 4, lambda view, frame, rgb: rgb * 0 + 128), method="stereo")


def test_a_masked_performer_has_no_skin(doctored):
    def grey_skin(view, frame, rgb):
        return np.where(rgb[..., :1] >= rgb[..., 1:2], rgb[..., 1:2], rgb)

    with pytest.raises(InputError, match="no skin was found"):
        quadrig.track(doctored(TEAPOT, 4, grey_skin), method="stereo")


@pytest.mark.parametrize(
    ("take", "cameras", "cause"),
    [
        ("takes/walk", None, "exactly 2 cameras, and has 4"),
        (TEAPOT, ["cam1"], "exactly 2 cameras, and has 1"),
        ("takes/walk", ["cam1", "cam2"], "no stereo pair"),
    ],
)
def test_other_rigs_are_refused(shared, take, cameras, cause):
    with pytest.raises(InputError, match=cause):
        quadrig.track(shared / take, method="stereo", cameras=cameras)


def test_a_cancelled_run_resumes_with_the_same_result(doctored, resumes):
    resumes(doctored(TEAPOT, 20, lambda view, frame, rgb: rgb * np.uint8(frame != 3)), ("Tracking", 9), method="stereo")
