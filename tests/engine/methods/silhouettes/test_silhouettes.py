import io
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import quadrig
from quadrig.body import kinematics
from quadrig.body.attachments import Attachments
from quadrig.body.proportions import MEASURES
from quadrig.body.skeleton import DOF_INDEX, INDEX
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.hull.shape import ShapeParameters
from quadrig.hull.tracking.body_measurement import measure_body
from quadrig.hull.tracking.crop import Crop
from quadrig.hull.tracking.crop_cache import CropCache, pack
from quadrig.hull.tracking.cross_check import cross_check
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.key_poses import KeyPoses
from quadrig.hull.tracking.limb_search import LIMBS
from quadrig.hull.tracking.matching import LOST
from quadrig.hull.tracking.passes import FrameEstimate, Track, track_from_keys
from quadrig.hull.tracking.refinement import fit_body_shape
from quadrig.hull.tracking.registration import SegmentMeshes
from quadrig.hull.tracking.solving import finish
from quadrig.methods.silhouettes import solve
from quadrig.methods.silhouettes.tracker import SilhouetteTracker
from quadrig.result.doubts import find_doubts
from quadrig.settings import Settings

pytestmark = pytest.mark.slow

LIMB_JOINTS = np.concatenate([limb[:3] for limb in LIMBS])


def film(studio, poses, dark=(), body=None):
    """Crops of the body in patterned clothes; the `dark` frames show nobody."""
    body = body or studio.body
    cache, meshes = CropCache(io.BytesIO(), studio.cameras, 30.0), SegmentMeshes.of(body)
    for frame, pose in enumerate(poses):
        views = []
        for camera in studio.cameras:
            seen = meshes.register(kinematics.forward(body, pose[None]), camera)
            shown, grey = (seen.segments >= 0) & (frame not in dark), np.full(seen.segments.shape, 220, np.uint8)
            grey[shown] = 60 + 15 * (seen.segments[shown] % 5) + 18 * np.sin(50 * seen.offsets[shown]).sum(axis=-1)
            views.append(pack(Crop.around(camera, np.dstack([grey] * 3), shown * np.uint8(255))))
        cache.append(views)
    return cache


@pytest.fixture
def pool():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture
def trackers(pool):
    return lambda fitter: partial(SilhouetteTracker, fitter, pool, np.random.default_rng(0))


@pytest.fixture
def tracked(studio, trackers):
    def poses(cache, start, extended=True, spatial=True):
        frames, fitter = range(len(cache)), SilhouetteFitter(studio.body, cache, extended=extended)
        tracker = trackers(fitter)(frames, start, spatial=spatial)
        return [tracker.step(frame).pose for frame in frames]

    return poses


def errors(studio, poses, true):
    return replace(studio, poses=true).errors(np.array(poses))


def with_a_lost_arm(studio, true, frames):
    """A fitter on footage of the `true` poses, and a track of them whose left arm is wrong in some `frames`."""
    track = Track(len(true), len(studio.cameras))
    fitter, lost = SilhouetteFitter(studio.body, film(studio, true)), true.copy()
    lost[frames, DOF_INDEX["LeftArm", "raise"]] += 1.2
    for frame, pose in enumerate(lost):
        track.set(frame, FrameEstimate(pose, fitter.score(fitter.cache[frame], pose)))
    return fitter, track


def test_a_registered_pixel_projects_back_onto_itself(studio):
    posed, camera = kinematics.forward(studio.body, studio.poses[:1]), studio.cameras[0]
    seen = SegmentMeshes.of(studio.body).register(posed, camera)
    rows, columns = np.nonzero(seen.segments >= 0)
    points = posed.points(Attachments(seen.segments[rows, columns], seen.offsets[rows, columns]))[0]
    assert len(rows) > 5000
    assert np.abs(camera.project(points) - np.column_stack([columns, rows])).max() < 0.5


def test_motion_alone_follows_but_keeps_an_error_that_the_energy_images_remove(studio, tracked):
    true = studio.poses[:8]
    cache, start = film(studio, true), true[0].copy()
    start[2] += 0.03
    alone, both = (
        errors(studio, tracked(cache, start, extended=False, spatial=spatial), true)[-1, LIMB_JOINTS].mean()
        for spatial in (False, True)
    )
    assert 0.02 < alone < 0.05 < errors(studio, true[:1], true[-1:]).mean()
    assert both < 0.012


def test_an_arm_that_jumps_is_found_again(studio, tracked):
    true = np.tile(studio.poses[0], (4, 1))
    true[1:, DOF_INDEX["LeftArm", "raise"]], true[1:, DOF_INDEX["LeftForeArm", "bend"]] = 1.2, 0.2
    poses = tracked(film(studio, true), true[0])
    assert errors(studio, poses, true)[-1, INDEX["LeftHand"]] < 0.03


def test_a_lost_track_starts_again_at_the_next_key_frame_and_runs_back_from_it(studio, trackers):
    true = studio.poses[:18].copy()
    true[10:, 0] += 0.7
    fitter = SilhouetteFitter(studio.body, film(studio, true, dark=range(3, 10)))
    track = track_from_keys(fitter, trackers(fitter), {1: true[1], 15: true[15]}, silent, lambda _, frame: None)
    assert np.flatnonzero(~track.found).tolist() == list(range(3, 10))
    assert errors(studio, track.poses, true)[track.found].mean() < 0.012


def test_with_no_good_key_frame_the_performer_is_redetected(studio, trackers):
    true = studio.poses[:6]
    fitter, wrong = SilhouetteFitter(studio.body, film(studio, true)), true[0].copy()
    wrong[0] += 0.25
    assert fitter.score(fitter.cache[0], wrong).overall < LOST
    track = track_from_keys(fitter, trackers(fitter), {0: wrong}, silent, lambda _, frame: true[frame])
    assert track.found.all()
    assert errors(studio, track.poses, true)[-1].mean() < 0.012 < errors(studio, true[:1], true[-1:]).mean()


def test_a_backward_pass_restores_an_arm_that_the_first_pass_lost(studio, trackers):
    true = studio.poses[:6]
    fitter, track = with_a_lost_arm(studio, true, slice(4))
    cross_check(fitter, trackers(fitter), track, silent)
    assert errors(studio, track.poses, true)[:, INDEX["LeftHand"]].max() < 0.03
    assert not track.disputed.any()


def test_bones_are_measured_again_on_the_tracked_take(studio):
    typical, true = ShapeParameters.typical(1.8), studio.poses[::8]
    performer = ShapeParameters(typical.values + 0.15 * (np.arange(len(typical.values)) == MEASURES.index("thigh")))
    cache = film(studio, true, body=performer.body)
    body, _ = measure_body(typical.body, cache, np.arange(len(true)), true, None)
    assert body.rest_positions()[0, 2] == pytest.approx(performer.unbiased().body.rest_positions()[0, 2], abs=0.012)
    assert body.height == pytest.approx(performer.body.height, abs=0.012)


def test_an_arm_that_is_wrong_throughout_is_doubtful(studio, pool, strolling):
    fitter, track = with_a_lost_arm(studio, studio.poses[:6], slice(None))
    solution = finish(studio.body, fitter.cache, track, pool, silent, hold=True)
    result = replace(strolling, joint_confidence=solution.joint_confidence, joint_errors=solution.joint_errors)
    assert [(doubt.first, doubt.last) for doubt in find_doubts(result) if "LeftForeArm" in doubt.bones] == [(0, 5)]


def test_girths_are_fitted_to_a_stouter_performer(studio):
    stout = replace(studio.body, shapes=studio.body.shapes * (1.25, 1.25, 1, 1, 1))
    fitted = fit_body_shape(studio.body, film(studio, studio.poses[:1], body=stout), np.array([0]), studio.poses[:1])
    thigh = INDEX["LeftUpLeg"]
    assert fitted.shapes[thigh, :2] == pytest.approx(stout.shapes[thigh, :2], rel=0.1)


def test_an_empty_stage_gives_no_solve(studio, pool):
    cache = film(studio, studio.poses[:2], dark=(0, 1))
    assert (
        solve(cache, KeyPoses(studio.body, {0: studio.poses[0]}), Settings(method="silhouettes"), pool, silent) is None
    )


@pytest.mark.parametrize("as_published", [False, True])
def test_a_walk_is_tracked_from_its_first_pose(shared, doctored, limb_errors, as_published):
    take = doctored("takes/walk", 8)
    shutil.copytree(shared / "takes/walk/backgrounds", take / "backgrounds")
    start = shared / "takes/walk/truth/start.trc"
    result = quadrig.track(take, method="silhouettes", start=start, as_published=as_published)
    assert limb_errors(result, "takes/walk").mean() < 20
    assert not result.doubtful_ranges()
    assert np.median(result.camera_errors) < 3


def test_two_cameras_need_a_starting_pose(shared):
    with pytest.raises(InputError, match=r"3 cameras.*--start"):
        quadrig.track(shared / "takes/walk", method="silhouettes", cameras=("cam1", "cam2"))
