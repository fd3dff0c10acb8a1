"""Print accuracy and speed beside their targets. Exits 1 if a target is missed."""

import argparse
import os
import pkgutil
import platform
import sys
import tempfile
import traceback
from importlib import import_module
from pathlib import Path

from benchmarks import suites
from benchmarks.bench import Bench, set_up_baseline
from benchmarks.figure import header

_SUITES = [module.name for module in pkgutil.iter_modules(suites.__path__)]


def main() -> int:
    """Run the chosen suites, printing each row as it is measured."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(_SUITES)} (default: all)")
    parser.add_argument("--baseline", type=Path, metavar="PYTHON", help="one with mediapipe (default: set one up)")
    parser.add_argument("--no-baseline", action="store_true", help="leave out the baseline and the targets it sets")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.suites if name not in _SUITES]:
        parser.error(f"there is no suite {unknown[0]}; choose from {', '.join(_SUITES)}")
    data = Path(os.environ.get("QUADRIG_DATA") or Path(__file__).resolve().parents[2] / "shared")
    if not (data / "takes").is_dir():
        print(f"Skipped: the shared data is not in {data}. Put it there, or set QUADRIG_DATA.")
        return 0
    baseline = None if arguments.no_baseline else arguments.baseline or set_up_baseline()
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print(header(), flush=True)
    misses = 0
    with tempfile.TemporaryDirectory(prefix="quadrig-") as scratch:
        bench = Bench(data, Path(scratch), baseline)
        for name in arguments.suites or _SUITES:
            for figure in import_module(f"{suites.__name__}.{name}").measure(bench):
                print(figure.row(), flush=True)
                misses += figure.missed
    print(f"\nTargets missed: {misses}.")
    return min(misses, 1)


if __name__ == "__main__":
    try:
        status = main()
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    os._exit(status)  # some suites load bpy, which can hang in Python's own shutdown
