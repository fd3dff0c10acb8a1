"""Upper-body capture from a stereo pair (Azad, Ude, Asfour, Cheng and Dillmann).

Segment the shirt and the skin by colour; triangulate the face and hands; track 17 degrees of freedom with a particle
filter on the shirt's edges and those three points. Beyond the paper: learnt colours and body shape, and the tracker of
`quadrig.upper`, on points of the outline and the skin that each have a depth.
"""

from contextlib import closing

from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, reporting
from quadrig.methods.stereo.colours import learn_colours, sample_pairs
from quadrig.methods.stereo.observations import observe
from quadrig.methods.stereo.published_tracker import PublishedTracker
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.start import NO_SHIRT, initialise
from quadrig.methods.stereo.surface import measure
from quadrig.pipeline.result_assembly import assemble
from quadrig.pipeline.threads import opencv_on_one_thread
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.upper import solve

USES_DETECTOR = False


@opencv_on_one_thread()
def track(take: Take, settings: Settings, progress: Progress) -> list[Result]:
    rig, count = Rig.of(take), len(take.times)
    progress("Learning colours", 0, 0)
    pairs = sample_pairs(rig)
    colours = learn_colours(rig, pairs, settings)
    start = initialise(rig, colours, pairs, settings)
    if settings.as_published:
        tracker = PublishedTracker(rig, start, settings)
        with closing(observe(rig, colours)) as observations:
            seen = reporting(observations, progress, "Tracking", count)
            poses = ((tracker.step(each).pose, each.evidence) if each else None for each in seen)
            solution = solve.as_tracked(start, poses, take)
    else:
        with closing(measure(rig, colours)) as frames:
            solution = solve.solve(start, reporting(frames, progress, "Tracking", count), take, settings.seed, progress)
    if solution is None:
        raise InputError(take.folder, *NO_SHIRT)
    return [assemble(take, settings, solution)]
