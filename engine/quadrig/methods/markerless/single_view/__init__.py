"""Motion from one video, in which the motion prior and the floor stand in for the other views."""

from dataclasses import replace
from functools import partial

from quadrig.body import proportions
from quadrig.calibration.moving.paths import with_paths
from quadrig.calibration.moving.performer_mask import PerformerMask
from quadrig.calibration.performer.segments import find_segments, room_time
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.methods.markerless.shot import track_shot
from quadrig.methods.markerless.single_view.labels import relabelled
from quadrig.methods.markerless.single_view.levelling import Segments
from quadrig.methods.markerless.single_view.lifting import with_true_precision
from quadrig.methods.markerless.single_view.path_checks import doubted_if_reversed, misfit_note
from quadrig.methods.markerless.single_view.scene import height_on_floor, solve_scene
from quadrig.methods.markerless.single_view.solve import solve_body
from quadrig.pipeline.given import given_body
from quadrig.pipeline.result_assembly import assemble
from quadrig.result import Result
from quadrig.settings import Settings

_GUESSED_FOCAL, _TAGGED_FOCAL = 0.15, 0.05  # a focal length's error, as a share of it


def track_single_view(
    take: Take, settings: Settings, times: Array, fps: float, progress: Progress
) -> tuple[Result, ...]:
    """Track the chosen performers of a take that has one camera."""
    # 1. Follow each performer's keypoints through the shot.
    shot = track_shot(take, settings, times, progress)
    # 2. If the camera moves, find its path from the background, up to scale.
    focal_error = 0.0 if take.calibrated else _TAGGED_FOCAL if shot.focal_tagged else _GUESSED_FOCAL
    mask = PerformerMask.of(shot.times, shot.tracks, shot.take.cameras[0].size)
    take = with_paths(shot.take, [mask], [focal_error], settings, progress)
    kept, camera, results = given_body(settings), take.cameras[0], list[Result]()
    if camera.path and camera.path.focal_error < focal_error:
        focal_error = 0.0  # the path was solved with this lens, and another would turn it away from the performer
    for detected, notes in zip(shot.tracks, shot.notes, strict=True):
        # 3. Settle left and right, and front and back, over the whole shot.
        progress("Lifting to 3D", 0, 0)
        track, overruled = relabelled(with_true_precision(detected, fps), fps)
        # 4. Lift the keypoints to 3D, and find the path and the camera. Later performers share the first one's camera.
        surveyed, height = bool(results) or (take.calibrated and not camera.path), settings.height
        height = height or (height_on_floor(track, camera, shot.times, fps) if surveyed else proportions.AVERAGE_HEIGHT)
        body = kept or proportions.from_height(height)
        edges = None
        if not surveyed:
            edges = Segments(room_time(shot.times[-1]), find_segments(take.views[0], shot.times, track))
        solve = partial(solve_scene, track, camera, shot.times, body.height, fps, focal_error=focal_error)
        scene = solve(surveyed=surveyed, segments=edges)
        solved, misfit = doubted_if_reversed(scene.camera, scene.trajectory.path_scale)
        if settings.camera_path and not (results or misfit or (misfit := misfit_note(camera, solved))):
            scene = solve(surveyed=True)  # in the world of the path that was given
            solved = scene.camera
        take, camera = take.with_cameras([solved], *filter(None, [misfit])), solved
        # 5. Fit the body, and solve the whole take against the keypoints, optical flow and the prior.
        solution = solve_body(
            body, track, overruled, scene, shot.times, fps, progress, known=bool(kept), view=take.views[0]
        )
        note = depth_note(body.height, stated=bool(settings.height or kept))
        results.append(assemble(take, settings, replace(solution, notes=(note, *solution.notes, *notes))))
    return tuple(results)


def depth_note(height: float, stated: bool) -> str:
    """The note that says what the depth of a performer of that height rests on."""
    note = f"With one camera, depth is estimated: from how people move, the floor and a height of {height:.2f} m."
    return note if stated else f"{note} Give the performer's own with --height."
