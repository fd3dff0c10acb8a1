"""Upper-body capture from one camera (Li and Kulić).

Subtract the background; find edges and the skin blobs of the face and hands; track 11 degrees of freedom with a
particle filter under weak perspective. Beyond the paper: a learnt background, automatic initialisation, and the
tracker of `quadrig.upper`, which fits the silhouette and lets the trunk turn.
"""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

from quadrig.capture.take import Take
from quadrig.core.progress import Progress, reporting
from quadrig.methods.mono.observations import Observation, Observer, no_performer
from quadrig.methods.mono.published_tracker import PublishedTracker
from quadrig.methods.mono.start import Scene, initialise
from quadrig.pipeline.result_assembly import assemble
from quadrig.pipeline.threads import opencv_on_one_thread
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.upper import solve

USES_DETECTOR = False


@opencv_on_one_thread()
def track(take: Take, settings: Settings, progress: Progress) -> list[Result]:
    progress("Finding the performer", 0, 0)
    observer, samples = Observer.learn(take, settings)
    scene = initialise(take, settings, samples, observer.size)
    with closing(observer.observe(take)) as observations:
        return [follow(take, settings, scene, observations, progress)]


def follow(
    take: Take, settings: Settings, scene: Scene, observations: Iterable[Observation | None], progress: Progress
) -> Result:
    """Track a take's observations."""
    observations, start = reporting(observations, progress, "Tracking", len(take.times)), scene.start
    if settings.as_published:
        tracker = PublishedTracker(scene, settings, take.fps)
        frames = ((tracker.step(each).pose, each.evidence(scene.camera)) if each else None for each in observations)
        solution = solve.as_tracked(start, frames, take)
    else:
        evidence = (each.evidence(scene.camera) if each else None for each in observations)
        solution = solve.solve(start, evidence, take, settings.seed, progress)
    if solution is None:
        raise no_performer(take)
    return replace(assemble(take, settings, solution), cameras=(scene.camera,))
