"""New takes with exact truth, rendered from their arguments by the shared renderers, and cached."""

import hashlib
import os
import sys
import tempfile
from pathlib import Path
from typing import Literal

from benchmarks.process import run_measured
from quadrig.core import cache


def render(data: Path, renderer: Literal["studio", "scene"], **options: str | float | tuple[int, ...]) -> Path:
    """The folder of the take that `tools/render/RENDERER.py`, in the shared `data`, makes from `options`.

    Each option is one of the renderer's flags: `clip="05_02"`, `hand_held=0.5`, `fingers=True`, `shirt=(70, 140, 30)`.
    A take is rendered again only when its options or the renderers change.
    """
    tools, flags = data / "tools" / "render", _flags(options)
    digest = hashlib.sha256(" ".join([renderer, *flags, cache.version_of(tools)]).encode()).hexdigest()[:8]
    take = cache.folder() / "rendered" / f"{options.get('rig', renderer)}-{options['clip']}-{digest}"
    if not take.is_dir():
        take.parent.mkdir(parents=True, exist_ok=True)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(take.parent / "kernels")}  # the tools may be read-only
        with tempfile.TemporaryDirectory(dir=take.parent) as scratch:  # an interrupted render is never cached
            draft = Path(scratch) / take.name
            run_measured(sys.executable, "-B", tools / f"{renderer}.py", draft, *flags, environment=environment)
            draft.rename(take)
    return take


def _flags(options: dict[str, str | float | tuple[int, ...]]) -> list[str]:
    flags = []
    for name, value in sorted(options.items()):
        if value is not False:
            values = () if value is True else value if isinstance(value, tuple) else (value,)
            flags += [f"--{name.replace('_', '-')}", *map(str, values)]
    return flags
