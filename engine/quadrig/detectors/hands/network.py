"""MediaPipe's two hand landmark models, run through LiteRT."""

import threading

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from quadrig.capture.footage import Frame
from quadrig.core import journal
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, silent
from quadrig.detectors.crop import Crop
from quadrig.detectors.hands.detection import HandDetection
from quadrig.detectors.models import HAND_MODELS, model_paths

_SIDE = 224  # pixels
# Each model gives depths twice: with its pixels, and in metres. For the full model and the lite one, these weights
# give the crop's pixels from both. They are from a regression on rendered hands.
_DEPTH_WEIGHTS = ((3.5, 520.0), (3.05, 275.0))


class HandNetwork:
    """Safe to share between threads. Its outputs go into the run's journal, so that an interrupted run can resume."""

    def __init__(self, progress: Progress = silent) -> None:
        self._models = [path.read_bytes() for path in model_paths(progress, HAND_MODELS)]
        self._local, self._journal = threading.local(), journal.current()

    def locate(self, frame: Frame, crop: Crop, lite: bool = False) -> HandDetection:
        """The hand in the middle of `crop`, whose top is towards the fingers.

        The `lite` model takes half the time, and makes errors of its own.
        """
        to_image = crop.to_image(_SIDE)
        key = "hand", frame.source, frame.time, frame.rough, to_image, lite
        points, presence, right, metric = self._journal.measure(key, lambda: self._run(frame, to_image, lite))
        points, metric = points.reshape(-1, 3).astype(float), metric.reshape(-1, 3).astype(float)
        pixels, zoom = (points[:, :2] - 0.5) @ to_image[:2, :2].T + to_image[:2, 2], np.hypot(*to_image[0, :2])
        right_hand = 1 - float(right[0]) if crop.mirrored else float(right[0])
        depths = np.dot(_DEPTH_WEIGHTS[lite], [points[:, 2], metric[:, 2]]) * zoom
        return HandDetection(pixels, np.ones(len(pixels)), float(presence[0]), right_hand, depths)

    def _run(self, frame: Frame, to_image: Array, lite: bool) -> list[Array]:
        interpreters = vars(self._local).setdefault("by_model", {})
        if lite not in interpreters:
            interpreters[lite] = Interpreter(model_content=self._models[lite], num_threads=1)
            interpreters[lite].allocate_tensors()
        interpreter = interpreters[lite]
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], frame.crop(to_image, _SIDE)[None])
        interpreter.invoke()
        return [interpreter.get_tensor(output["index"])[0] for output in interpreter.get_output_details()]
