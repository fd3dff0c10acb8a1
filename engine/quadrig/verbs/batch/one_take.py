"""The process that does one take: a pickled order in; progress and the outcome out, as lines of JSON."""

import _thread
import json
import os
import pickle
import signal
import sys
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path

from quadrig.errors import InputError
from quadrig.progress import Progress
from quadrig.verbs.batch import records
from quadrig.verbs.batch.order import Order, Outcome
from quadrig.verbs.export import check_exports, export, with_skeletons
from quadrig.verbs.track import numbered, track_all

_GRACE = 3.0  # seconds for removing drafts, once the batch has gone


def _work(order: Order, progress: Progress) -> Outcome:
    """Track the take unless that is up to date, and export it."""
    record, notes = records.read_record(order), list[str]()
    if not (tracked := record.is_tracked(order)):
        digest = records.tracking_digest(order)  # before the work, so that a change during it is noticed next time
        check_exports([order.output / f"{order.name}{ending}" for ending in (".npz", *order.endings)], [order.take])
        results = track_all(order.take, progress=progress, **order.settings)
        # Several performers get a folder, as `walk-1` may be another take's name.
        first = Path(order.name if len(results) > 1 else "", f"{order.name}.npz")
        names = tuple(numbered(first, index, len(results)).as_posix() for index in range(len(results)))
        records.write_record(order, records.Record())  # a kill here must not leave new files under the old record
        for result, name in zip(results, names, strict=True):
            export(result, order.output / name)
            notes += result.notes
        record = records.Record(digest, names)
    records.write_record(order, replace(record, exported=""))
    digest, written = records.export_digest(order, record.results), []
    for name in record.results if order.endings else ():
        paths = [(order.output / name).with_suffix(ending) for ending in order.endings]
        notes += export(order.output / name, *paths, progress=progress, **order.choices)
        written += [path.relative_to(order.output).as_posix() for path in with_skeletons(paths)]
    record = replace(record, exported=digest, exports=tuple(written))
    records.write_record(order, record)
    return Outcome(order.name, "exported" if tracked else "tracked", record.files(order), tuple(dict.fromkeys(notes)))


def _end_with(lifeline: int) -> None:
    """The batch holds the other end and writes no more, so the read returns when it cancels or is killed."""
    os.read(lifeline, 1)
    _thread.interrupt_main()
    time.sleep(_GRACE)
    os._exit(1)


def _send(**fields: object) -> None:
    sys.stdout.write(f"\n{json.dumps(fields, default=str)}\n")  # a library may have left a line unfinished
    sys.stdout.flush()


def _main() -> None:
    order = pickle.load(sys.stdin.buffer)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, loading a library hangs while standard input is read
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()
    try:
        outcome = _work(order, lambda stage, done, total: _send(progress=[stage, int(done), int(total)]))
    except InputError as error:
        outcome = Outcome(order.name, "failed", error=str(error))
    _send(outcome=asdict(outcome))


if __name__ == "__main__":
    _main()
