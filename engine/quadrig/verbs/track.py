"""From a take's folder to a performer's motion."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from quadrig import cache
from quadrig.formats.take_folder import read_settings, read_take
from quadrig.progress import Progress, silent
from quadrig.result import Result
from quadrig.verbs.export import check_exports, export
from quadrig.verbs.load import AnyPath


def track(
    take: AnyPath,
    *outputs: AnyPath,
    method: str | None = None,
    quality: str | None = None,
    height: float | None = None,
    cameras: Sequence[str] | None = None,
    fps: float | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Track the take, and write the result to the outputs, if any, as `export` does.

    A setting left as None comes from the take's `take.toml`, or else has the default of `Settings`.
    """
    check_exports(Path(output) for output in outputs)
    names = None if cameras is None else tuple(cameras)
    settings = read_settings(
        Path(take), method=method, quality=quality, height=height, cameras=names, fps=fps, seed=seed
    )
    progress("Reading the take", 0, 0)
    recording = read_take(Path(take), settings.cameras)
    cache.keep_compiled_code()
    result: Result = import_module(f"quadrig.methods.{settings.method}").track(recording, settings, progress)
    export(result, *outputs, progress=progress)
    return result
