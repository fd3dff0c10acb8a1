"""MediaPipe's two pose models, run through LiteRT: one detects people, the other locates keypoints in a crop."""

import functools
import threading
from dataclasses import dataclass

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from quadrig.capture.footage import Frame
from quadrig.core import cache
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, silent
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance
from quadrig.detectors.crop import Crop
from quadrig.detectors.detector import Detection
from quadrig.detectors.models import model_paths
from quadrig.detectors.person_mask import PersonMask

KEYPOINTS = len(keypoints.NAMES)
_PERSON_SIDE, _SIDE, _HEAT_SIDE = 224, 256, 64  # pixels
_NARROW = 192  # pixels of a narrow crop's width; at the next step down, 128, the heat maps fail
_HEAT, _WITHOUT_MASK = 3, (0, 1, 3, 4)  # among the keypoint model's outputs
_MARGIN = 1.25  # the keypoint model was trained on squares this much wider than the circle around the person
_MIN_SCORE = 0.3  # the person model's least score; low, because every detection is verified in the other views
_PEAK_RADIUS = 3  # heat-map cells: the radius of the search around a regressed keypoint
_SHARPNESS = 4  # the exponent on the heat in that search, so that a neighbouring limb does not drag the peak
_FAINT = 0.25  # under this heat the regressed keypoint is the better guess
_PRESENT = 0.5  # the least presence score
NO_MASK = np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Landmarks:
    """The keypoint model's output for one crop."""

    presence: float  # 0 to 1: that there is a person at all
    pixels: Array  # (KEYPOINTS, 2) in the image
    peaks: Array  # (KEYPOINTS,) 0 to 1: the heat map at each keypoint
    relative: Array  # see `Detection`
    crop: Crop  # the input
    next_crop: Crop  # the crop that the model proposes for this person; unreliable, like `relative`, if narrowed
    mask: Array  # (side, side) logits that each pixel of `crop` is the person's; empty unless masks were asked for

    def detection(self) -> Detection:
        """The keypoints, with heat-map peaks turned into precision."""
        precision = keypoints.precision(self.peaks, float(np.linalg.norm(self.crop.up))) * (self.presence > _PRESENT)
        mask = PersonMask.of(self.mask, self.crop.to_image(len(self.mask))) if self.mask.size else None
        return Detection(self.pixels, precision, self.peaks > 0, self.relative, mask)

    def appearance(self, frame: Frame, size: tuple[int, int]) -> Appearance:
        """The person's colours, from the frame of that size in which they were located."""
        return Appearance.of(frame, size, self.crop, self.pixels, self.peaks)


def _sigmoid(logits: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(logits, -30, 30)))


def _anchors() -> Array:
    """The centre of each of the person model's anchor boxes, as a share of the square."""
    layers = []
    for stride, boxes in ((8, 2), (16, 2), (32, 6)):
        centres = (np.arange(_PERSON_SIDE // stride) + 0.5) * stride / _PERSON_SIDE
        layers.append(np.repeat(np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2), boxes, axis=0))
    return np.concatenate(layers)


class PoseNetwork:
    """The two models. Safe to share between threads: each call borrows an interpreter that no other is using."""

    def __init__(self, progress: Progress = silent, masks: bool = False) -> None:
        self.masks = masks
        self._person_model, self._keypoint_model = model_paths(progress)
        self._idle: dict[int, list[Interpreter]] = {}  # by their input's width
        self._loading = threading.Lock()
        self._model = functools.cache(self._load)
        self._anchors = _anchors()

    def find(self, frame: Frame, crop: Crop) -> list[Crop]:
        """A crop for each person whose head is seen inside `crop`, likeliest first."""
        to_image = crop.to_image(_PERSON_SIDE)
        boxes, logits = self._run(frame.crop(to_image, _PERSON_SIDE) * 2 - 1)
        scores = _sigmoid(logits[:, 0])
        found = scores > _MIN_SCORE
        scores, boxes = scores[found], boxes[found].reshape(-1, 6, 2)
        positions = boxes[:, [0, 2, 3]] + self._anchors[found, None] * _PERSON_SIDE - 0.5  # head, hips, overhead
        crops = []
        while scores.any():
            best = np.argmax(scores)
            same = scores * (np.linalg.norm(positions[:, 0] - positions[best, 0], axis=1) <= abs(boxes[best, 1, 0]) / 2)
            _, hips, overhead = np.average(positions, axis=0, weights=same) @ to_image[:2, :2].T + to_image[:2, 2]
            crops.append(Crop(hips, (overhead - hips) * _MARGIN))
            scores = scores - same
        return crops

    def locate(self, frame: Frame, crop: Crop) -> Landmarks:
        """The keypoints of the person in the middle of `crop`."""
        width = _NARROW if crop.occupied < _NARROW / _SIDE and not self.masks else _SIDE
        left = (_SIDE - width) / 2
        to_image = crop.to_image(_SIDE) @ np.array([[1, 0, left], [0, 1, 0], [0, 0, 1]])
        regressed, presence, *mask, heat, shape = self._run(frame.crop(to_image, _SIDE, width))
        positions, peaks = _refine_on_heat(regressed.reshape(-1, 5)[:, :2] - (left, 0), heat)
        pixels = (positions - 0.5) @ to_image[:2, :2].T + to_image[:2, 2]
        order = keypoints.TWINS if crop.mirrored else np.arange(KEYPOINTS)
        shape = shape.reshape(-1, 3)[order].astype(float)
        shape[:, :2] = shape[:, :2] @ to_image[:2, :2].T / np.hypot(*to_image[0, :2])
        next_crop = Crop(pixels[KEYPOINTS], (pixels[KEYPOINTS + 1] - pixels[KEYPOINTS]) * _MARGIN)
        logits = mask[0][..., 0] if mask else NO_MASK
        return Landmarks(float(presence[0]), pixels[order], peaks[order], shape, crop, next_crop, logits)

    def _load(self, width: int) -> bytes:
        """The model for inputs of that width, as bytes, since LiteRT cannot open a non-ASCII path on Windows."""
        if width == _PERSON_SIDE or self.masks:
            return (self._person_model if width == _PERSON_SIDE else self._keypoint_model).read_bytes()

        def prune() -> bytes:
            from quadrig.detectors.pose.pruning import pruned  # slow to import, and needed once

            return pruned(self._keypoint_model.read_bytes(), _WITHOUT_MASK, _HEAT, width)

        return cache.get_or_make(f"keypoints-{width}.tflite", prune)

    def _run(self, image: Array) -> list[Array]:
        idle = self._idle.setdefault(width := image.shape[1], [])
        try:
            interpreter = idle.pop()
        except IndexError:
            with self._loading:
                model = self._model(width)
            interpreter = Interpreter(model_content=model, num_threads=1)
            interpreter.allocate_tensors()
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], image[None])
        interpreter.invoke()
        outputs = [interpreter.get_tensor(output["index"])[0] for output in interpreter.get_output_details()]
        idle.append(interpreter)
        return outputs


def _refine_on_heat(positions: Array, heat: Array) -> tuple[Array, Array]:
    """Move regressed keypoints (n, 2) to the nearest heat-map peak, by mean shift; also returns the peaks' heights."""
    cell = _SIDE / _HEAT_SIDE
    window = np.rint(positions / cell).astype(int)[:, :, None] + np.arange(-2 * _PEAK_RADIUS, 2 * _PEAK_RADIUS + 1)
    inside = np.clip(window, 0, [[heat.shape[1] - 1], [heat.shape[0] - 1]])
    columns, rows = inside.transpose(1, 0, 2)
    near = _sigmoid(heat[rows[:, :, None], columns[:, None, :], np.arange(len(positions))[:, None, None]])
    centres, sharp = positions / cell, near**_SHARPNESS
    for _ in range(2):
        kernel = np.exp(-(((window - centres[..., None]) / _PEAK_RADIUS) ** 2) / 2) * (inside == window)
        weights = sharp * kernel[:, 1, :, None] * kernel[:, 0, None, :] + 1e-30
        sums = np.stack([weights.sum(axis=1), weights.sum(axis=2)], axis=1)
        centres = (sums * window).sum(axis=2) / sums.sum(axis=2)
    peaks = (near * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
    return np.where(peaks[:, None] > _FAINT, centres * cell, positions), peaks
