"""Small trials of each library and model. `python -m` this with a trial's name prints what it found, as JSON.

Each imports what it tries, and only that, so that one broken library does not fail the others' trials.
"""

import faulthandler
import io
import json
import sys
from collections.abc import Callable
from importlib import import_module

from quadrig.core import cache
from quadrig.core.atomic import check_writable
from quadrig.core.errors import InputError


def _numpy() -> str:
    import numpy as np

    matrix = np.random.default_rng(0).normal(size=(200, 200))  # large enough for BLAS's processor-specific code
    _expect(np.allclose(matrix @ np.linalg.inv(matrix), np.eye(200), atol=1e-6))
    return np.__version__


def _scipy() -> str:
    import scipy

    for part in ("interpolate", "linalg", "ndimage", "optimize", "signal", "sparse.linalg", "spatial"):
        import_module(f"scipy.{part}")
    _expect(abs(scipy.linalg.cholesky([[4.0]])[0, 0] - 2) < 1e-9)
    return str(scipy.__version__)


def _opencv() -> str:
    import cv2
    import numpy as np

    _expect((cv2.resize(np.full((8, 8), 7, np.uint8), (4, 4)) == 7).all())
    return str(cv2.__version__)


def _pyav() -> str:
    import av
    import numpy as np

    file = io.BytesIO()
    with av.open(file, "w", format="mp4") as video:
        stream = video.add_stream("libx264", 30)
        stream.width = stream.height = 64
        video.mux(stream.encode(av.VideoFrame.from_ndarray(np.full((64, 64, 3), 100, np.uint8), "rgb24")))
        video.mux(stream.encode())
    file.seek(0)
    with av.open(file, "r") as written:
        _expect(abs(next(written.decode(video=0)).to_ndarray(format="rgb24").mean() - 100) < 5)
    return str(av.__version__)


def _numba() -> str:
    import numba

    _expect(numba.njit(lambda value: 2 * value + 1)(3) == 7)
    return str(numba.__version__)


def _litert() -> str:
    import_module("ai_edge_litert.interpreter")
    return str(import_module("ai_edge_litert").__version__)


def _small_libraries() -> str:
    names = ("flatbuffers", "platformdirs", "threadpoolctl", "tqdm", "yaml")
    import_module("pythonosc.osc_bundle_builder")  # it states no version
    return ", ".join([*(f"{name} {import_module(name).__version__}" for name in names), "pythonosc"])


def _detector_models() -> str:
    import numpy as np
    from ai_edge_litert.interpreter import Interpreter

    from quadrig.detectors.models import HAND_MODELS, is_present, model_paths

    hands = model_paths(models=HAND_MODELS) if is_present(HAND_MODELS) else ()  # only --hands needs them
    for path in (paths := (*model_paths(), *hands)):
        model = Interpreter(model_content=path.read_bytes(), num_threads=1)
        model.allocate_tensors()
        image = model.get_input_details()[0]
        model.set_tensor(image["index"], np.full(image["shape"], 0.5, np.float32))
        model.invoke()
        outputs = [model.get_tensor(output["index"]) for output in model.get_output_details()]
        _expect(all(np.isfinite(output).all() and output.any() for output in outputs))
    return ", ".join(path.name for path in paths) + ("" if hands else "; no hand models yet")


def _motion_prior() -> str:
    import numpy as np

    from quadrig import motion_prior
    from quadrig.detectors import keypoints

    shape = (3, len(keypoints.NAMES))
    expected = motion_prior.from_points(np.zeros((*shape, 3)), np.full(shape, 0.1), np.eye(3), 1.75, 30)
    _expect(np.isfinite(expected.poses).all())
    return "runs"


def _cache_folder() -> str:
    try:
        check_writable(folder := cache.folder())
    except OSError as error:
        cause = f"it cannot be written ({error.strerror}), so every run compiles the solver again"
        raise InputError(folder, cause, "Set QUADRIG_CACHE to a folder that you can write to") from error
    return str(folder)


def _expect(right: object) -> None:
    if not right:
        raise ArithmeticError("it gave a wrong answer")


PROBES: dict[str, Callable[[], str]] = {
    "NumPy": _numpy,
    "SciPy": _scipy,
    "OpenCV": _opencv,
    "PyAV": _pyav,
    "Numba": _numba,
    "LiteRT": _litert,
    "Small libraries": _small_libraries,
    "Detector models": _detector_models,
    "Motion prior": _motion_prior,
    "Cache folder": _cache_folder,
}
"""Each gives a version or a place, or else raises."""


def _main(name: str) -> None:
    faulthandler.enable()
    try:
        print(json.dumps([PROBES[name](), ""]))
    except InputError as error:
        print(json.dumps([f"{error.subject}: {error.cause}", error.remedy]))


if __name__ == "__main__":
    _main(sys.argv[1])
