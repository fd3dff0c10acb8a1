"""Live tracking with one camera: `PersonTracker`, the motion prior on the last second, and Kalman filters."""

from collections import deque
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.model import Body
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Gallery
from quadrig.detectors.detector import Detection
from quadrig.detectors.pose.candidates import Candidate, Finder
from quadrig.detectors.pose.network import PoseNetwork
from quadrig.detectors.pose.person_tracker import PersonTracker
from quadrig.detectors.view_track import ViewTrack
from quadrig.methods.markerless.live.path_filter import PathFilter
from quadrig.methods.markerless.single_view import depth_note, solve, track_single_view
from quadrig.methods.markerless.single_view.labels import relabelled
from quadrig.methods.markerless.single_view.lifting import Lifted, lift, with_true_precision
from quadrig.methods.markerless.single_view.scene import Scene
from quadrig.methods.markerless.single_view.trajectory import Trajectory
from quadrig.motion_prior import Expectation
from quadrig.motion_prior.encoding import RATE
from quadrig.realtime.method import LivePose, Setup
from quadrig.realtime.pairing import Instant
from quadrig.realtime.warm_up import RETRY
from quadrig.settings import Settings
from quadrig.solvers import least_squares
from quadrig.solvers.kalman import KalmanState
from quadrig.solvers.pose_prior import PosePrior

WARM_UP = 1.0
"""Seconds from which the camera's tilt and height, and the body, are found."""
_STEPS = 10  # of the motion prior's, that it is shown
_STALE = 0.75 / RATE  # seconds after which the prior runs again, even in a hurry
_LONGEST_GAP = 0.3  # seconds without a detection, after which the filters start afresh
_ALIKE = (0.3, 0.1)  # the distance from the gallery within which someone is the lost performer; its growth in a second


def set_up(clip: Take, settings: Settings, progress: Progress) -> Setup:
    """Track the clip as any video, which places the camera and measures the body."""
    unpolished = replace(settings, contacts=False, fps=None)
    (result,) = track_single_view(clip, unpolished, clip.times, clip.fps, progress)
    (camera,), finder = result.cameras, Finder(PoseNetwork(progress), clip.cameras[0].size)
    first = int(np.argmax(result.frame_confidence > 0))
    with closing(clip.views[0].frames_at(clip.times[first : first + 1])) as frames:
        frame = next(frames)
    if not (frame and (performer := finder.clicked(frame, camera.project(result.motion.root[first])))):
        raise InputError(camera.name, "nobody is clearly in view", "Stand where the camera sees you from head to knee")
    take = clip.with_cameras([camera], depth_note(result.body.height, stated=bool(settings.height or settings.body)))
    return Setup(take, lambda: OneViewTracker(finder, performer, camera, result.body, clip.fps))


@dataclass(frozen=True)
class _Lifting:
    """One frame's keypoints, and the body that the motion prior made of those at `time`."""

    time: float
    lifted: Lifted
    pixels: Array  # (keypoints, 2)
    precision: Array  # (keypoints,)
    overruled: Array  # (1,) whether the detector's left and right were


class OneViewTracker:
    """A `Tracker` of live instants, which starts where the `performer` was found."""

    def __init__(self, finder: Finder, performer: Candidate, camera: Camera, body: Body, fps: float) -> None:
        self._finder, self._crop, self._gallery = finder, performer.crop, Gallery(performer.appearance)
        self._camera, self._body, self._fps, self._sites = camera, body, fps, keypoints.LAYOUT.on(body)
        self._person: PersonTracker | None = None
        self._recent: deque[tuple[float, Detection]] = deque(maxlen=round(_STEPS * fps / RATE) + 1)
        self._path = PathFilter(camera, body.height)
        self._lifting: _Lifting | None = None
        self._belief: KalmanState | None = None
        self._found_at, self._searched_at = np.nan, -np.inf

    def step(self, instant: Instant) -> LivePose | None:
        """The performer, unless they are hidden or gone."""
        (frame,) = instant.frames
        if not (frame and (person := self._follow(replace(frame, time=instant.time)))):
            return None
        if instant.time - self._found_at > _LONGEST_GAP:
            self._recent.clear()
            self._path, self._belief = PathFilter(self._camera, self._body.height), None
        steps = instant.steps_after(self._found_at, self._fps) if self._recent else 1
        self._recent.append((instant.time, person.landmarks.detection()))
        self._found_at = instant.time
        return self._posed(instant, steps)

    def _follow(self, frame: Frame) -> Candidate | None:
        if self._person and not self._person.is_lost:
            person = self._person.find(frame, False, lambda _: True)
            self._person.update(person)
            return person
        if frame.time - self._searched_at < RETRY:
            return None
        first, self._searched_at = np.isinf(self._searched_at), frame.time
        self._found_at = frame.time if first else self._found_at
        there = self._finder.at(frame, self._crop) if first else None
        person = self._likeliest([there] if there else [], frame.time)
        if person := person or self._likeliest(self._finder.anywhere(frame, thorough=False), frame.time):
            self._gallery.add(person.appearance)
            self._person = PersonTracker(self._finder, person, self._gallery, thorough=False)
        return person

    def _likeliest(self, people: list[Candidate], time: float) -> Candidate | None:
        """Whoever is most like the performer. The longer they are gone, the less alike that need be."""
        distances = {person: self._gallery.distance(person.appearance) for person in people}
        best = min(distances, key=distances.__getitem__, default=None)
        return best if best and distances[best] < _ALIKE[0] + _ALIKE[1] * (time - self._found_at) else None

    def _lift(self) -> _Lifting:
        """The newest frame, lifted along with the recent detections at the prior's rate."""
        times = np.array([time for time, _ in self._recent])
        wanted = times[-1] - np.arange(_STEPS)[::-1] / RATE
        nearest = np.abs(times - wanted[wanted > times[0] - 0.5 / RATE, None]).argmin(axis=1)
        detected = ViewTrack.of((self._recent[at][1] for at in nearest), self._camera.size)
        track, overruled = relabelled(with_true_precision(detected, RATE), RATE)
        lifted = _newest(lift(track, self._camera, self._body.height, RATE))
        return _Lifting(times[-1], lifted, track.pixels[-1], track.precision[-1], overruled[-1:])

    def _carried(self, last: _Lifting) -> _Lifting:
        """The last frame's lifting with this frame's keypoints, which saves the prior's time."""
        track = with_true_precision(ViewTrack.of([self._recent[-1][1]], self._camera.size), RATE)
        lifted = replace(last.lifted, placed=np.zeros(1, bool))
        return replace(last, lifted=lifted, pixels=track.pixels[0], precision=track.precision[0])

    def _posed(self, instant: Instant, steps: int) -> LivePose:
        camera, body, last = self._camera, self._body, self._lifting
        fresh = not (last and instant.hurried) or last.overruled[0] or instant.time - last.time > _STALE
        seen = self._lifting = self._carried(last) if last and not fresh else self._lift()
        hips, never = self._path.step(seen.lifted, steps / self._fps), np.zeros(1, bool)
        trajectory = Trajectory(hips[None], camera.rotation.T[None], camera.position[None], 1.0, 1.0, never)
        scene = Scene(camera, replace(seen.lifted, placed=~never), trajectory)
        normalised, precision = camera.undistort(seen.pixels), seen.precision * camera.focal**2
        image = Reprojection(self._sites, (camera,), normalised[None, None], precision[None, None])
        in_depth = solve.lifted_points(scene, self._sites)
        cues = image, in_depth if fresh else replace(in_depth, across=in_depth.across * (precision == 0))
        belief = self._expecting(solve.pose_prior(body, scene, self._sites), steps)
        poses = least_squares.fit(body, belief.pose[None], cues, prediction=belief.prediction, iterations=3)[0]
        posed = kinematics.forward(body, poses)
        self._belief = belief.corrected(poses[0], least_squares.linearise(posed, cues).hessian[0])
        points = posed.points(self._sites)
        errors, measured = solve.joint_errors(scene, image, points, seen.overruled)
        confidence = measured / (1 + (errors[0] / solve.DOUBTFUL_ERROR) ** 4)
        return LivePose(body, poses[0], confidence, image.pixel_errors(points)[0])

    def _expecting(self, prior: PosePrior, steps: int) -> KalmanState:
        """The belief `steps` frames on, corrected by the angles that the motion prior expects."""
        belief, weight = self._belief or KalmanState.at(prior.poses[0], self._fps), np.diag(prior.precision[0])
        for _ in range(steps):
            belief = belief.predicted()
        pull = np.linalg.solve(
            belief.prediction.precision + weight, weight @ pose.difference(prior.poses[0], belief.pose)
        )
        return belief.corrected(pose.advance(belief.pose, pull), weight)


def _newest(lifted: Lifted) -> Lifted:
    expected = Expectation(**{name: values[-1:] for name, values in vars(lifted.expected).items()})
    return Lifted(expected, lifted.hips[-1:], lifted.placed[-1:], lifted.visible[-1:])
