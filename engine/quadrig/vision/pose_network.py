"""MediaPipe's two pose models, run through LiteRT: one finds people, the other places keypoints in a crop."""

import threading
from dataclasses import dataclass

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from quadrig.arrays import Array
from quadrig.capture.footage import Frame
from quadrig.progress import Progress, silent
from quadrig.vision.models import model_paths

KEYPOINTS = 33
_FINDER_SIDE, _SIDE, _HEAT_SIDE = 224, 256, 64  # pixels
_MARGIN = 1.25  # the keypoint model was trained on squares this much wider than the circle around the person
_FOUND = 0.3  # the finder's least score; low, because every find is checked in the other views
_PEAK_REACH = 3  # heat-map cells: the radius of the search around a regressed keypoint
_SHARPNESS = 4  # the power of the heat in that search, so that a neighbouring limb's does not drag the peak
_FAINT = 0.25  # under this heat the regressed keypoint is the better guess

MIRROR = np.array([0, 4, 5, 6, 1, 2, 3, 8, 7, *(i + 1 if i % 2 else i - 1 for i in range(9, KEYPOINTS))])
"""Each keypoint's twin on the other side."""


@dataclass(frozen=True)
class Crop:
    """A square of the image, in pixels."""

    centre: Array  # (2,)
    up: Array  # (2,) from the centre to the middle of the top edge
    mirrored: bool = False

    @classmethod
    def around(cls, hips: Array, overhead: Array) -> "Crop":
        """The crop for a person who fills the circle about `hips` through `overhead`."""
        return cls(hips, (overhead - hips) * _MARGIN)

    def to_image(self, side: int) -> Array:
        """The (3, 3) map from the pixels of a square of that side to the image's."""
        right = np.array([-self.up[1], self.up[0]]) * (-1 if self.mirrored else 1)
        linear = np.column_stack([right, -self.up]) * 2 / side
        return np.vstack([np.column_stack([linear, self.centre - linear.sum(axis=1) * (side - 1) / 2]), (0, 0, 1)])


@dataclass(frozen=True)
class Person:
    """What the keypoint model saw in one crop."""

    presence: float  # 0 to 1: that there is a person at all
    pixels: Array  # (KEYPOINTS, 2) in the image
    peaks: Array  # (KEYPOINTS,) 0 to 1: the heat map at each keypoint
    shape: Array  # (KEYPOINTS, 3) metres from the hips, in the camera's axes: the model's guess from this view alone
    crop: Crop  # where it looked
    next_crop: Crop  # where it would rather look
    mask: Array  # (side, side) logits that each pixel of `crop` is the person's


def _sigmoid(logits: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(logits, -30, 30)))


def _anchors() -> Array:
    """The centre of each of the finder's boxes, as a share of the square."""
    layers = []
    for stride, boxes in ((8, 2), (16, 2), (32, 6)):
        centres = (np.arange(_FINDER_SIDE // stride) + 0.5) * stride / _FINDER_SIDE
        layers.append(np.repeat(np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2), boxes, axis=0))
    return np.concatenate(layers)


class PoseNetwork:
    """Safe to share between threads: each gets interpreters of its own."""

    def __init__(self, progress: Progress = silent) -> None:
        # Bytes, because LiteRT cannot open a path with non-ASCII letters on Windows.
        self._models = [path.read_bytes() for path in model_paths(progress)]
        self._local = threading.local()
        self._anchors = _anchors()

    def find(self, frame: Frame, crop: Crop) -> list[Crop]:
        """A crop for each person whose head is seen inside `crop`, likeliest first."""
        to_image = crop.to_image(_FINDER_SIDE)
        boxes, logits = self._run(0, frame.crop(to_image, _FINDER_SIDE) * 2 - 1)
        scores = _sigmoid(logits[:, 0])
        found = scores > _FOUND
        scores, boxes = scores[found], boxes[found].reshape(-1, 6, 2)
        places = boxes[:, [0, 2, 3]] + self._anchors[found, None] * _FINDER_SIDE - 0.5  # head, hips, overhead
        crops = []
        while scores.any():
            best = np.argmax(scores)
            same = scores * (np.linalg.norm(places[:, 0] - places[best, 0], axis=1) <= abs(boxes[best, 1, 0]) / 2)
            _, hips, overhead = np.average(places, axis=0, weights=same) @ to_image[:2, :2].T + to_image[:2, 2]
            crops.append(Crop.around(hips, overhead))
            scores = scores - same
        return crops

    def locate(self, frame: Frame, crop: Crop) -> Person:
        """The keypoints of the person in the middle of `crop`."""
        to_image = crop.to_image(_SIDE)
        regressed, presence, mask, heat, shape = self._run(1, frame.crop(to_image, _SIDE))
        places, peaks = _climb(regressed.reshape(-1, 5)[:, :2].astype(float), heat)
        pixels = (places - 0.5) @ to_image[:2, :2].T + to_image[:2, 2]
        order = MIRROR if crop.mirrored else np.arange(KEYPOINTS)
        shape = shape.reshape(-1, 3)[order].astype(float)
        shape[:, :2] = shape[:, :2] @ to_image[:2, :2].T / np.hypot(*to_image[0, :2])
        next_crop = Crop.around(pixels[KEYPOINTS], pixels[KEYPOINTS + 1])
        return Person(float(presence[0]), pixels[order], peaks[order], shape, crop, next_crop, mask[..., 0])

    def _run(self, model: int, image: Array) -> list[Array]:
        interpreters = vars(self._local)
        if str(model) not in interpreters:
            interpreters[str(model)] = Interpreter(model_content=self._models[model], num_threads=1)
            interpreters[str(model)].allocate_tensors()
        interpreter = interpreters[str(model)]
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], image[None])
        interpreter.invoke()
        return [interpreter.get_tensor(output["index"])[0] for output in interpreter.get_output_details()]


def _climb(places: Array, heat: Array) -> tuple[Array, Array]:
    """Move regressed keypoints (n, 2) to the top of the heat near them, by mean shift; also returns its height."""
    cell = _SIDE / _HEAT_SIDE
    window = np.rint(places / cell).astype(int)[:, :, None] + np.arange(-2 * _PEAK_REACH, 2 * _PEAK_REACH + 1)
    columns, rows = np.clip(window, 0, _HEAT_SIDE - 1).transpose(1, 0, 2)
    near = _sigmoid(heat[rows[:, :, None], columns[:, None, :], np.arange(len(places))[:, None, None]])
    centres = places / cell
    for _ in range(2):
        kernel = np.exp(-(((window - centres[..., None]) / _PEAK_REACH) ** 2) / 2) * (window % _HEAT_SIDE == window)
        weights = near**_SHARPNESS * kernel[:, 1, :, None] * kernel[:, 0, None, :] + 1e-30
        sums = np.stack([weights.sum(axis=1), weights.sum(axis=2)], axis=1)
        centres = (sums * window).sum(axis=2) / sums.sum(axis=2)
    peaks = (near * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
    return np.where(peaks[:, None] > _FAINT, centres * cell, places), peaks
