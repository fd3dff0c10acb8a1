"""Initialisation: the body, the projection and the distance, from what the user gives or else from a few frames."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import kinematics, proportions
from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX, POSITION
from quadrig.capture.camera import Camera
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.methods.mono.observations import Observation
from quadrig.methods.mono.projection import WORLD, Plane, WeakPerspective, from_point_pairs
from quadrig.pipeline.foreground_sources import learnt_plate_notes
from quadrig.pipeline.given import given_body, read_start
from quadrig.settings import Settings
from quadrig.upper import measuring
from quadrig.upper.distance_cue import Distance
from quadrig.upper.model import Model
from quadrig.upper.prior import Stance, facing
from quadrig.upper.shape import SILHOUETTE, Shape
from quadrig.upper.solve import Start

EDGE_WEIGHT = 0.5  # the paper's best
_WEIGHTS = (1.3, 0.7)  # of the outline and of the skin: a silhouette is more reliable than a colour
_TURNING = 0.57  # of the usual freedom to turn: with no depth, narrow shoulders or a raised arm look like a turn
_LAYERS = 2  # with no depth, a third finds no better arms
_TORSO_RADIUS = 0.105  # over the body's height
_TRUNK = [INDEX[name] for name in ("Hips", "LeftArm", "RightArm")]
_FULL_LENGTH = 7.5  # torso radii; a silhouette this tall shows the performer from head to foot
_OFF_FLOOR = 0.1  # metres by which the feet may miss the floor
_NOTE = (
    "One camera does not measure depth, so it is estimated. "
    "The performer is taken to stay at one distance, and never to turn their back."
)


@dataclass(frozen=True)
class Scene:
    """The camera, at the footage's size, and what tracking starts from."""

    camera: Camera
    start: Start


def edge_weight_of(settings: Settings) -> float:
    """The weight of the edges and the contour, from 0 to 1. The skin has the rest."""
    return EDGE_WEIGHT if settings.edge_weight is None else settings.edge_weight


def initialise(take: Take, settings: Settings, samples: list[Observation], size: tuple[int, int]) -> Scene:
    """The scene of some `samples`, whose maps have `size`.

    The projection comes from point pairs, else from the calibration, else from the performer's size in the picture.
    """
    fixed_body, camera, notes = given_body(settings), take.cameras[0], [*learnt_plate_notes(take)]
    body, given = fixed_body or proportions.from_height(settings.height or proportions.AVERAGE_HEIGHT), None
    if settings.start:
        body, given = read_start(settings.start, fixed_body)
    elif not (fixed_body or settings.height):
        notes.append(f"The performer was taken to be {body.height:.2f} m tall: give --height for the true size.")
    plane = WORLD if given is None else _plane_of(body, given, camera if take.calibrated else None)
    placed = take.calibrated or settings.point_pairs is not None
    if settings.point_pairs:
        weak, error = from_point_pairs(settings.point_pairs, plane)
        camera = weak.camera(camera)
        notes.append(f"The projection fits the pairs in {settings.point_pairs.name} within {error:.1f} pixels.")
    elif not placed:
        camera = WeakPerspective.of_scale(plane, 1.0, np.zeros(3), np.zeros(2)).camera(camera)
        camera = replace(camera, translation=np.zeros(3))
    if placed and given is not None:
        known: Array | None = kinematics.forward(body, given[None]).positions[0, _TRUNK].mean(axis=0)
    else:
        known = plane.origin if settings.point_pairs else _by_stature(body, camera, samples, placed)
    distance = Distance.through(camera, _by_girth(body, camera, samples) if known is None else known)
    weight, shape = edge_weight_of(settings), Shape.of(body, SILHOUETTE)
    model = Model(
        shape, camera.resized(size), Stance(facing(camera), _TURNING), distance, layers=_LAYERS, weights=_WEIGHTS
    )
    if not settings.as_published:
        weights = _WEIGHTS[0] * 2 * weight, _WEIGHTS[1] * 2 * (1 - weight)
        model = replace(model.searching(settings), weights=weights)
    unknowns = measuring.Unknowns(not (fixed_body or settings.start), body.height, distance=known is None, floor=placed)
    model, poses = measuring.measure_samples(
        model, unknowns, [each.evidence(camera) for each in samples], settings.seed
    )
    if not placed:  # the world is moved so that the performer stands on its origin, or starts in the given pose
        usual = np.append(np.median(poses[:, :2], axis=0), np.percentile(poses[:, 2], 75))
        shift = model.shape.body.offsets[0] * (0, 0, 1) - usual if given is None else (given - poses[0])[POSITION]
        camera, unknowns = replace(camera, translation=-camera.rotation @ shift), replace(unknowns, distance=False)
        model = replace(model, camera=camera.resized(size), distance=Distance.through(camera, usual + shift))
    return Scene(camera, Start(model, unknowns, given, (*notes, _NOTE)))


def _plane_of(body: Body, pose: Array, camera: Camera | None) -> Plane:
    """The plane through a pose's hips, facing the camera or else as they do, with its origin nearest the world's."""
    left = kinematics.forward(body, pose[None]).rotations[0, 0, :, 0] * (1, 1, 0)
    right = Plane.facing(camera, pose[POSITION]).right if camera else left / np.linalg.norm(left)
    return Plane((pose[POSITION] - right * (right @ pose[POSITION])) * (1, 1, 0), right)


def _by_girth(body: Body, camera: Camera, samples: list[Observation]) -> Array:
    """Roughly where the performer is (3,), by the width of their trunk."""
    depth = camera.focal * _TORSO_RADIUS * body.height / np.median([each.torso_radius for each in samples])
    return camera.position + np.append(camera.undistort(samples[0].head), 1) @ camera.rotation * depth


def _by_stature(body: Body, camera: Camera, samples: list[Observation], floor: bool) -> Array | None:
    """Where the body's height matches the upright silhouette's (3,); None unless head and feet are in view.

    With a real `floor` the silhouette must reach it, since trousers that match the background end it early.
    """
    whole = [each for each in samples if np.diff(each.span) > _FULL_LENGTH * each.torso_radius]
    whole = [each for each in whole if each.head[1] - each.span[0] < each.torso_radius]  # no hand is above the head
    if 2 * len(whole) < len(samples):
        return None
    pixels = np.array([[(each.head[0], row) for row in each.span] for each in whole])
    rays = np.insert(camera.undistort(pixels), 2, 1, axis=-1) @ camera.rotation
    rays /= np.linalg.norm(rays[..., :2], axis=-1, keepdims=True)
    heights = rays[:, 0, 2] - rays[:, 1, 2]  # metres, for each metre from the camera
    tall = np.argsort(heights)[int(0.9 * (len(heights) - 1))]
    crown = camera.position + rays[tall, 0] * body.height / heights[tall]
    return None if floor and abs(crown[2] - body.height) > _OFF_FLOOR else crown
