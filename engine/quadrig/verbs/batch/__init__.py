"""Track, retarget and export a folder of takes."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from quadrig.animation.hand_shaping import parsed_shapes
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, silent
from quadrig.formats.motion.presets import BATCH_FORMATS, EXPORT_CHOICES, PRESETS, Options
from quadrig.settings import OPTIONS, Settings
from quadrig.verbs.batch import calibrations, cluster, process, records
from quadrig.verbs.batch.finding import find_takes
from quadrig.verbs.batch.order import Order, Outcome
from quadrig.verbs.export import check_character, check_exports
from quadrig.verbs.load import AnyPath

_CORES_PER_TAKE = 4  # tracking has a thread for each camera, and a usual take has four


def batch(
    folder: AnyPath,
    output: AnyPath,
    *,
    formats: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
    **keywords: Any,
) -> list[Outcome]:
    """Write each take in `folder` to `output`, as `NAME.npz` and in the `formats`, unless it is up to date.

    The other keywords are those of `track` and `export`. Gives an outcome for each take, in order of name: one that
    fails raises nothing. The work is done by `jobs` local processes, or by the Dask cluster at `scheduler`.
    """
    if jobs is not None and (jobs < 1 or scheduler is not None):
        raise InputError("--jobs", "it counts local processes", "Give 1 or more, or with --scheduler leave it out")
    target = Path(output).absolute()
    settings, choices = _split_keywords(keywords)
    takes = find_takes(Path(folder).absolute(), target)
    endings = _endings(formats, choices, target / next(iter(takes)))
    orders = [Order(name, take, target, endings, settings, choices) for name, take in takes.items()]
    orders = calibrations.handed_down(orders, Path(folder).absolute())
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        _prepare(orders, force)
        outcomes = {order.name: outcome for order in orders if (outcome := _skipped(order))}
        pending = calibrations.calibrated_together([each for each in orders if each.name not in outcomes], progress)
        progress("Takes", len(outcomes), len(orders))
        if client is None:
            stream = process.run_locally(pending, jobs or max(1, (os.cpu_count() or 1) // _CORES_PER_TAKE), progress)
        else:
            stream = cluster.run_on_cluster(pending, client, progress)
        for outcome in stack.enter_context(closing(stream)):
            outcomes[outcome.name] = outcome
            progress("Takes", len(outcomes), len(orders))
    return [outcomes[order.name] for order in orders]


def _split_keywords(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings of `track` and the choices of `export`, checked once for all takes, with absolute paths."""
    if unknown := sorted(keywords.keys() - {*OPTIONS, *EXPORT_CHOICES}):
        remedy = f"Choose from {', '.join([*OPTIONS, *EXPORT_CHOICES])}"
        raise InputError("settings", f"{unknown[0]!r} is not a setting", remedy)
    given = {name: value for name, value in keywords.items() if name in OPTIONS and value is not None}
    checked = Settings(**given)
    settings = {name: _absolute(getattr(checked, name)) for name in given}
    choices = {name: value for name in EXPORT_CHOICES if (value := keywords.get(name)) is not None}
    choices |= {name: Path(choices[name]).absolute() for name in ("rig", "bone_map") if name in choices}
    return settings, {name: value for name, value in choices.items() if value is not False}


def _absolute(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_absolute, value))
    return value.absolute() if isinstance(value, Path) else value


def _endings(formats: Sequence[str], choices: dict[str, Any], example: Path) -> tuple[str, ...]:
    """The file endings to write besides `.npz`. What would fail for every take is refused before tracking."""
    preset = PRESETS.get(choices.get("preset", ""))
    usual = preset.ending if preset else ".fbx" if "rig" in choices else ".bvh"
    names = [name.lower().lstrip(".") for name in ([formats] if isinstance(formats, str) else formats) or [usual]]
    if unknown := [name for name in names if name not in BATCH_FORMATS]:
        raise InputError("--format", f"there is none named {unknown[0]!r}", f"Choose from {', '.join(BATCH_FORMATS)}")
    endings = tuple(f".{name}" for name in dict.fromkeys(names) if name != "npz")
    paths = [example.with_name(example.name + ending) for ending in endings]
    options = Options.among(choices)
    options.check(paths, 1)
    parsed_shapes(choices.get("hand_shape"))
    options.check_effect("rig" in choices)
    check_character(choices.get("rig"), choices.get("bone_map"), paths)
    check_exports([example.with_name(f".quadrig-trial{ending}") for ending in endings])
    return endings


def _prepare(orders: list[Order], force: bool) -> None:
    folder = orders[0].output
    try:
        (folder / records.RECORDS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(folder, f"it cannot be made ({error.strerror})", "Choose a folder you can write to") from error
    for order in orders if force else ():
        records.write_record(order, records.Record())


def _skipped(order: Order) -> Outcome | None:
    record = records.read_record(order)
    with suppress(InputError, OSError):  # the take's own process will hit the same error and report it
        if record.is_tracked(order) and record.is_exported(order):
            return Outcome(order.name, "skipped", record.files(order))
    return None
