"""Cameras, up, scale and their uncertainty, from a synthetic performer in a synthetic room."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quadrig.body import rotations
from quadrig.calibration.performer import accuracy
from quadrig.calibration.performer.gravity import measure_gravity
from quadrig.calibration.performer.joining import joined
from quadrig.calibration.performer.matching import match_people
from quadrig.calibration.performer.observations import MultiViewTrack
from quadrig.calibration.performer.refinement import Sample, refine
from quadrig.calibration.performer.room import room_lines
from quadrig.calibration.performer.self_calibration import rough_cameras, worst_agreement
from quadrig.calibration.performer.similarity import Similarity
from quadrig.calibration.performer.view_tracks import during
from quadrig.capture.camera import Camera
from quadrig.capture.provenance import ViewEvidence
from quadrig.capture.take import Take, View
from quadrig.core import blas
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance
from quadrig.detectors.view_track import ViewTrack

pytestmark = pytest.mark.slow

TIMES, NO_LINES = np.arange(40) / 10, ViewEvidence(np.zeros((0, 2, 2)))


@pytest.fixture(autouse=True)
def one_thread():
    with blas.limited():
        yield


def turn(*degrees):
    return rotations.to_matrix(rotations.from_vector(np.radians(degrees)))


def detect(cameras, points, seed=0):
    random, tracks = np.random.default_rng(seed), []
    for camera in cameras:
        local = camera.to_camera(points, TIMES)
        shapes = (local - local[:, keypoints.HIPS].mean(axis=1, keepdims=True)) * 1.6 / 1.8
        pixels = camera.project(points, TIMES) + random.normal(0, 1, (*points.shape[:2], 2))
        tracks.append(ViewTrack(pixels, np.full(points.shape[:2], 0.5), shapes + random.normal(0, 0.05, shapes.shape)))
    return tracks


def edges(camera, axes=(0, 1, 2), slant=(0, 0, 0)):
    """Sixty segments along the room's `axes`, among forty that run any way."""
    random = np.random.default_rng(1)
    directions = np.vstack([np.eye(3)[random.choice(axes, 60)] @ turn(*slant).T, random.normal(0, 0.3, (40, 3))])
    local = np.column_stack([random.uniform(-2.4, 2.4, (100, 2)), np.full(100, 6.0)])
    middles = (local - camera.translation) @ camera.rotation
    ends = middles[:, None] + directions[:, None] * [[-0.5], [0.5]]
    return ViewEvidence(camera.project(ends) + random.normal(0, 0.2, (100, 2, 2)))


def guessed(cameras):
    return Take(Path(), tuple(View(Camera.guessed(camera.name, camera.size), None) for camera in cameras))


def errors(found, true, points):
    """The tilt in degrees, the scale, and the metres that remain, of `points` as the `found` cameras place them."""
    pixels = np.array([camera.project(points.reshape(-1, 3)) for camera in true])
    placed = MultiViewTrack(pixels, np.ones(pixels.shape[:2])).points(found, np.ones(pixels.shape[:2]))
    fit = Similarity.fitted(points.reshape(-1, 3), placed)
    rest = np.linalg.norm(fit.points(points.reshape(-1, 3)) - placed, axis=1).mean()
    return np.degrees(np.arccos(min(fit.rotation[2, 2], 1))), fit.scale, rest


def finished(cameras, points, observed, segments, **more):
    gravity = measure_gravity(points, observed.shared, TIMES[: len(points)], cameras[0].rotation, 1.8)
    return refine(cameras, [Sample(observed, 1.8, **more)], [gravity], segments)


def test_cameras_are_found_despite_swapped_sides_and_a_rolled_camera(studio, walk):
    true = (*studio.cameras[:2], studio.cameras[2].turned(1))
    tracks = detect(true, walk)
    for array in (tracks[1].pixels, tracks[1].shapes):
        array[::4] = array[::4][:, keypoints.TWINS]
    found = rough_cameras(guessed(true), TIMES, tracks, 1.8, None, [NO_LINES] * 3)
    tilt, scale, rest = errors(found, true, walk)
    assert tilt < 2 and scale == pytest.approx(1, abs=0.04) and rest < 0.01
    np.testing.assert_allclose([camera.focal for camera in found], 600, rtol=0.05)
    np.testing.assert_allclose([camera.position[2] for camera in found], 1, atol=0.15)
    assert found[0].rotation[2, 0] == pytest.approx(0, abs=1e-9) and found[0].rotation[2, 1] > 0


def test_the_rooms_lines_level_a_performer_who_leans_throughout(studio, walk):
    true, leaning = studio.cameras[:2], walk @ turn(8, 0, 0).T
    tracks = detect(true, leaning)
    bare, lined = (
        errors(rough_cameras(guessed(true), TIMES, tracks, 1.8, None, segments), true, leaning)[0]
        for segments in ([NO_LINES] * 2, list(map(edges, true)))
    )
    assert lined < 0.7 and bare > 3


def test_a_picture_of_slanted_things_is_outvoted(studio, walk):
    true = studio.cameras[:3]
    segments = [edges(true[0], slant=(9, 0, 20)), *map(edges, true[1:])]
    tilt, _, rest = errors(rough_cameras(guessed(true), TIMES, detect(true, walk), 1.8, None, segments), true, walk)
    assert tilt < 0.5 and rest < 0.01


def test_floor_boards_alone_give_up_and_clutter_gives_nothing(studio):
    camera = replace(studio.cameras[0], rotation=turn(25, 0, 0) @ studio.cameras[0].rotation)
    believed = replace(camera, rotation=camera.rotation @ turn(4, -3, 0).T)
    lines = room_lines(believed, edges(camera, axes=(0, 1)).segments)
    np.testing.assert_allclose(np.degrees(lines.room[:2]), (4, -3), atol=1)
    assert room_lines(camera, edges(camera).segments[60:]) is None


def test_the_same_person_is_matched_though_a_track_jumps_to_a_passer_by(studio, walk):
    true = studio.cameras[:2]
    (ours, theirs), passer = detect(true, walk), detect(true, walk[::-1] + np.array([0.3, 1.2, 0]))[1]

    def spliced(first, second):
        pairs = zip(vars(first).values(), vars(second).values(), strict=True)
        return ViewTrack(*(np.concatenate([a[:25], b[25:]]) for a, b in pairs))

    match = match_people(
        guessed(true).cameras, [[ours], [spliced(passer, theirs), spliced(theirs, passer)]], 1.8, TIMES
    )
    assert (match.observed.pixels[1] == theirs.pixels).all(axis=(1, 2)).mean() > 0.9


def test_someone_else_is_sought_in_a_view_that_follows_a_bystander(studio, walk):
    true = studio.cameras[:3]
    right, wrong = detect(true, walk), detect(true, walk[::-1] + np.array([0.3, 1.2, 0]))
    tracks = [*right[:2], wrong[2]]

    def finding(found):
        return lambda view, times, _: during(found[view], np.searchsorted(TIMES, times))

    assert worst_agreement(guessed(true), TIMES, tracks, 1.8, finding(tracks)) < 0.6
    assert (
        errors(rough_cameras(guessed(true), TIMES, tracks, 1.8, finding(right), [NO_LINES] * 3), true, walk)[2] < 0.015
    )


def test_a_view_that_sees_only_the_second_person_joins_through_them(studio, walk):
    first, second = detect(studio.cameras, walk), detect(studio.cameras, walk[::-1] + np.array([0.3, 1.2, 0]))
    for view in (1, 3):  # each sees one of them
        (second if view == 1 else first)[view].precision[:] = 0
    tracks, others = [*first[:3], second[3]], [*second[:3], first[3]]

    def someone_else(view, times, _):
        return during(others[view], np.searchsorted(TIMES, times))

    found = rough_cameras(guessed(studio.cameras), TIMES, tracks, 1.8, someone_else, [NO_LINES] * 4)
    np.testing.assert_allclose(
        *(np.linalg.norm(rig[3].position - rig[1].position) for rig in (found, studio.cameras)), rtol=0.1
    )


def test_a_camera_that_the_others_outvote_makes_the_calibration_weak(studio, walk):
    tracks = [*detect(studio.cameras[:3], walk), *detect(studio.cameras[3:], walk[::-1])]
    found = finished(studio.cameras, walk, MultiViewTrack.of(tracks), list(map(edges, studio.cameras)))
    uncertainty = accuracy.uncertainty_of(found.estimate)
    assert uncertainty.weak and [camera.weak for camera in uncertainty.cameras] == [False, False, False, True]


def test_a_late_start_is_found(studio, walk):
    true = studio.cameras[:3]
    observed = MultiViewTrack.of(detect(true, walk))
    speeds = np.gradient([camera.project(walk) for camera in true], axis=1) * 30
    observed.pixels[1] -= 0.015 * speeds[1]
    more = {"speeds": speeds, "lag_errors": np.array([0, 0.02, 0.02])}
    lags, _ = finished(true, walk, observed, [NO_LINES] * 3, **more).estimate.lags(0)
    np.testing.assert_allclose(lags, (0, 0.015, 0), atol=0.003)


def test_rounding_is_not_amplified(studio, walk):
    true, observed = studio.cameras[:2], MultiViewTrack.of(detect(studio.cameras[:2], walk))
    nudged = replace(observed, pixels=observed.pixels * (1 + 1e-12))
    first, second = (finished(true, walk, each, list(map(edges, true))).cameras for each in (observed, nudged))
    np.testing.assert_allclose([c.position for c in first], [c.position for c in second], atol=1e-5)


def test_a_still_half_seen_performer_is_weak_and_a_walk_in_a_room_is_not(studio, walk):
    true, still = studio.cameras[:2], walk[[20] * 40]
    half = MultiViewTrack.of(detect(true, still))
    half.precision[..., keypoints.indices("Knee", "Ankle", "Heel", "Toe")] = 0
    weak = accuracy.uncertainty_of(finished(true, still, half, [NO_LINES] * 2).estimate)
    found = finished(true, walk, MultiViewTrack.of(detect(true, walk)), list(map(edges, true)))
    strong = accuracy.uncertainty_of(found.estimate)
    assert weak.weak and "film ten seconds" in accuracy.warnings(weak, true)[0]
    assert not strong.weak and accuracy.warnings(strong, true) == []
    assert weak.tilt > 2 * strong.tilt and weak.scale > strong.scale
    tilt, scale, rest = errors(found.cameras, true, walk)
    assert tilt < 3 * np.degrees(strong.tilt) and abs(scale - 1) < 3 * strong.scale and rest < 3 * strong.distortion


def carried(camera):
    """The camera as it circles the stage by 35 degrees, and as its background alone shows it: at an unknown scale."""
    turns = np.array([turn(0, 0, degrees) for degrees in np.linspace(0, 35, len(TIMES))])
    true = camera.moving_through(TIMES, camera.rotation @ turns.swapaxes(1, 2), turns @ camera.position)
    return true, replace(true, rotation=np.eye(3), translation=np.zeros(3), path=true.path.scaled(0.11))


def test_a_carried_camera_beside_a_fixed_one_gets_its_scale_from_the_performer(studio, walk):
    (true, unscaled), take = carried(studio.cameras[0]), guessed(studio.cameras[:2])
    views = [replace(NO_LINES, focal=(true.focal, 0.02)), NO_LINES]
    tracks = detect((true, studio.cameras[1]), walk)
    found = rough_cameras(take.with_cameras([unscaled, take.cameras[1]]), TIMES, tracks, 1.8, None, views)
    assert found[0].path.extent == pytest.approx(true.path.extent, rel=0.06)
    assert found[0].positions_at(TIMES)[:, 2] == pytest.approx(np.ones(len(TIMES)), abs=0.2)
    assert found[1].path is None


@pytest.mark.parametrize("fixed", [1, 2])
def test_a_carried_camera_joins_calibrated_ones_even_if_the_height_is_a_guess(studio, walk, fixed):
    (true, unscaled), others = carried(studio.cameras[0]), studio.cameras[1 : 1 + fixed]
    found = joined((unscaled, *others), TIMES, detect((true, *others), walk), height=1.68)
    assert np.abs(found[0].positions_at(TIMES) - true.positions_at(TIMES)).max() < (0.25, 0.05)[fixed - 1]
    assert all(ours is theirs for ours, theirs in zip(found[1:], others, strict=True))


def test_someone_who_moves_alike_elsewhere_is_told_apart_by_their_clothes(studio, walk):
    def dressed(track, rgb):
        return replace(track, looks=(Appearance(np.tile(rgb, (16, 1)), np.ones(16), np.full(3, 0.5)),))

    cameras, blue, black = studio.cameras[:2], (0.2, 0.3, 0.7), (0.1, 0.1, 0.1)
    performer = [dressed(each, blue) for each in detect(cameras, walk)]
    twin = dressed(detect(cameras, walk + np.array([1.2, 0, 0]))[1], black)

    def someone_else(view, times, first):
        return during(performer[view], np.rint(times * 10).astype(int)) if view else replace(first, looks=())

    found = rough_cameras(guessed(cameras), TIMES, [performer[0], twin], 1.8, someone_else, [NO_LINES] * 2)
    apart = [np.linalg.norm(each[0].position - each[1].position) for each in (found, cameras)]
    pixels = np.array([each.pixels for each in performer]).reshape(2, -1, 2)
    ones = np.ones(pixels.shape[:2])
    placed = MultiViewTrack(pixels, ones).points(found, ones)
    assert np.median(np.linalg.norm(found[1].project(placed) - pixels[1], axis=1)) < 2
    assert apart[0] == pytest.approx(apart[1], rel=0.12)
