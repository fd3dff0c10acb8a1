"""From a take that has been read to each performer's result: prepare it, track it, and try again if it was faulty."""

from dataclasses import replace

from quadrig.capture.damage import damage_notes
from quadrig.capture.take import Take
from quadrig.core.progress import Progress
from quadrig.methods import footage_method
from quadrig.pipeline.diagnosis import with_faults_mended
from quadrig.pipeline.moving_cameras import track_following_cameras
from quadrig.pipeline.own_calibration import provenance_of, save, save_rescaled
from quadrig.pipeline.prepare import prepare, refloored
from quadrig.result import Result
from quadrig.settings import Settings


def track_footage(footage: Take, settings: Settings, progress: Progress) -> list[Result]:
    """Each performer's result, with warnings of damaged videos. A take found to be faulty is tracked again."""
    method = footage_method(settings.method)
    if settings.hands:
        from quadrig.pipeline.hands import require_hands, track_hands  # slow to import

        require_hands(footage, progress)

    def attempt(read: Take) -> tuple[Take, list[Result]]:
        take = prepare(read, settings, progress, use_detector=method.USES_DETECTOR)
        if take.rough and not method.USES_DETECTOR:
            from quadrig.methods.markerless.recalibration import calibrated_together  # slow to import

            (take,) = calibrated_together([take], [settings], progress)
        return track_following_cameras(lambda each: method.track(each, settings, progress), take, settings, progress)

    take, found = with_faults_mended(attempt, footage, settings, progress) if method.USES_DETECTOR else attempt(footage)
    if method.USES_DETECTOR and (moved := refloored(take, found[0])):
        found = list(method.track(moved, settings, progress))
    if settings.hands:
        found = track_hands(take, found, settings, progress)
    flipped = {"mirrored": ",".join(take.flipped) or None}  # so that the footage is played as it was tracked
    saved = save_rescaled(footage, settings)
    if not footage.calibrated and (uncertainty := found[0].uncertainty):
        saved.append(save(take, found[0].cameras, provenance_of([take], [settings], uncertainty), settings))
    return [
        replace(each, notes=(*damage_notes(take), *each.notes, *saved), settings=each.settings | flipped)
        for each in found
    ]
