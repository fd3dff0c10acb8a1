"""Acquire a body from a take's footage."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from quadrig.body.model import Body
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, reporting, silent
from quadrig.hull.acquisition.contour_rays import carve_with_rays
from quadrig.hull.acquisition.key_frames import evenly_spaced
from quadrig.hull.acquisition.measuring import Acquired, acquire_from_hulls
from quadrig.hull.empty_hull import explain_empty_hull
from quadrig.hull.voxels import Hull, carve
from quadrig.vision.foreground import Foreground

_CANDIDATES = 50  # frames tried, of which about a third split into chains in lively motion
_MIN_INTERVAL = 0.1  # seconds; closer frames add no information


def acquire(
    take: Take,
    foregrounds: Sequence[Foreground],
    progress: Progress = silent,
    height: float | None = None,
    body: Body | None = None,
    *,
    as_published: bool = False,
) -> Acquired:
    """Measure the performer, whose `height` in metres may be known. Given a `body`, only find its key poses.

    `as_published` also fits the body to the voxels, and not to the silhouettes' contour rays.
    """
    every = range(0, len(take.times), max(1, round(_MIN_INTERVAL * take.fps)))
    frames = np.array(evenly_spaced(every, _CANDIDATES))
    hulls: list[Hull] = []
    masks: list[Array] = []
    rays = []
    with closing(play(take.views, take.times[frames])) as instants:
        for instant in reporting(instants, progress, "Carving hulls", len(frames)):
            filmed = {view: foregrounds[view].mask(frame) for view, frame in enumerate(instant) if frame}
            cameras = [take.cameras[view] for view in filmed]
            shown = list(filmed.values())
            hull, contour = (carve(cameras, shown), None) if as_published else carve_with_rays(cameras, shown)
            hulls.append(hull)
            rays.append(contour)
            masks = shown if len(filmed) == len(instant) else masks
    if masks and not any(len(hull.points) for hull in hulls):
        raise explain_empty_hull(take, masks)
    times = take.times[frames]
    acquired = acquire_from_hulls(hulls, times, progress, height, body, take.folder, rays, as_published=as_published)
    return replace(acquired, frames=frames[acquired.frames])
