"""Markerless capture from a detector's keypoints: the pose network's, or those that another program recorded.

With one camera, the motion prior and the floor stand in for the other views.
"""

from quadrig.capture.take import Take
from quadrig.core.progress import Progress
from quadrig.detectors.factory import open_detector
from quadrig.methods.markerless.camera_check import refit_cameras
from quadrig.methods.markerless.keypoint_solve import solve_keypoints
from quadrig.methods.markerless.out_of_sight import onto_floor
from quadrig.methods.markerless.selection import selected_person
from quadrig.methods.markerless.tracking_pass import Sampling, track_take
from quadrig.pipeline.result_assembly import assemble
from quadrig.result import Result
from quadrig.settings import Settings

USES_DETECTOR = True


def track(take: Take, settings: Settings, progress: Progress) -> tuple[Result, ...]:
    sampling = Sampling.of(take, settings.quality)
    if len(take.views) == 1:
        from quadrig.methods.markerless.single_view import track_single_view  # slow to import

        return track_single_view(take, settings, sampling.times, sampling.fps, progress)

    with open_detector(take, progress, threads=sampling.views, masks=_needs_masks(take, settings)) as detector:
        # 1. Find the performers and track each: predict, detect, fit, with optical flow between detections.
        # With no calibration given, their keypoints then give the final cameras.
        count = settings.performers
        if take.rough:
            from quadrig.methods.markerless.recalibration import recalibrated  # slow to import

            take, tracks = recalibrated(detector, settings, sampling, progress)
        else:
            tracks = track_take(detector, sampling, progress, count=count, wanted=selected_person(detector, settings))
        # 2. Refit any camera that disagrees with the rest. It misplaced the detector's crops, so track again.
        take, outliers, usable = refit_cameras(take, tracks, sampling.fps)
        if outliers.any():
            wanted = selected_person(detector.on(take), settings)
            tracks = track_take(detector.on(take), sampling, progress, count=count, wanted=wanted, usable=usable)

    # 3. Fit each body's proportions and solve the whole take; at the best quality, against silhouettes and edges too.
    solutions = (solve_keypoints(each, detector.on(take), sampling, settings, progress) for each in tracks)
    judge = count == 1 and bool(usable.all()) and sampling.covers(len(take.views))
    return onto_floor([assemble(take, settings, solution, judge_cameras=judge) for solution in solutions])


def _needs_masks(take: Take, settings: Settings) -> bool:
    """Whether the detector is to give the silhouettes, for which it must run on every frame and view."""
    if settings.quality != "best":
        return False
    from quadrig.methods.markerless.outline_solve import has_plates  # slow to import

    return bool(take.rough) or not has_plates(take)  # a rough camera may yet turn out to move
