"""Quick pictures of a posed avatar: clutter behind, one light, motion blur, furniture in front, and noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from training.avatar import Avatar

SIDE = 384  # pixels


@dataclass(frozen=True)
class Look:
    """What stays the same through a stretch."""

    background: Array  # (SIDE, SIDE, 3) RGB from 0 to 255
    light: Array  # (3,) in the camera's axes; its length is its strength beside the ambient light
    furniture: Array  # (3,) RGB
    gain: Array  # (3,) of the exposure
    blur: float  # pixels
    noise: float  # levels

    @classmethod
    def random(cls, random: Generator, dim: bool) -> "Look":
        background = np.full((SIDE, SIDE, 3), random.uniform(90, 210) + random.normal(0, 10, 3), np.float32)
        for _ in range(random.integers(3, 30)):
            (left, top), (width, height) = random.integers(-40, SIDE, 2), random.integers(5, (90, 200))
            background[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)] = _colour(random)
        background[int(random.uniform(0.5, 0.8) * SIDE) :] = _colour(random) / 2 + 55
        light = random.normal((0, -0.7, -0.5), 0.35)
        gain = random.normal(1, 0.04, 3) * (random.uniform(0.45, 0.7) if dim else random.uniform(0.85, 1.15))
        strength = random.uniform(0.25, 0.6) / np.linalg.norm(light)
        return cls(background, light * strength, _colour(random), gain, random.uniform(0.5, 1.1), 3.0 if dim else 1.3)


def draw(
    avatar: Avatar, meshes: Sequence[tuple[Array, Array]], focal: float, look: Look, edge: int, random: Generator
) -> Array:
    """RGB bytes, with furniture from the row `edge` down.

    `meshes` are the vertices and normals, in the camera's axes, at some instants while the shutter is open.
    """
    shade = (0.75 + np.maximum(meshes[0][1] @ look.light, -0.15)).astype(np.float32)
    layers = [look.background.copy() for _ in meshes]
    for layer, (vertices, _) in zip(layers, meshes, strict=True):
        pixels = vertices[:, :2] * np.float32(focal) / np.maximum(vertices[:, 2:], 0.1) + SIDE / 2
        _rasterise(np.hstack([pixels, vertices[:, 2:]]), avatar.faces, avatar.uv, shade, avatar.texture, layer)
    picture = sum(layers[1:], layers[0])
    picture[edge:] = look.furniture * len(layers)
    picture = cv2.transform(cv2.GaussianBlur(picture, (5, 5), look.blur), np.diag(look.gain / len(layers)))
    return cv2.convertScaleAbs(picture + look.noise * random.standard_normal((SIDE, SIDE, 1), np.float32))


def _colour(random: Generator) -> Array:
    return np.clip(random.uniform(30, 210) + random.normal(0, 28, 3), 0, 255)


@kernel(fastmath=True)
def _rasterise(vertices: Array, faces: Array, uv: Array, shade: Array, texture: Array, picture: Array) -> None:
    nearest, side = np.full((SIDE, SIDE), np.inf, np.float32), len(texture)
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        ax, bx, cx, ay, by, cy = (
            vertices[a, 0], vertices[b, 0], vertices[c, 0], vertices[a, 1], vertices[b, 1], vertices[c, 1],
        )  # fmt: skip
        area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay)
        if abs(area) < 1e-6:
            continue
        for y in range(max(int(min(ay, by, cy)) + 1, 0), min(int(max(ay, by, cy)) + 1, SIDE)):
            for x in range(max(int(min(ax, bx, cx)) + 1, 0), min(int(max(ax, bx, cx)) + 1, SIDE)):
                of_a = ((bx - x) * (cy - y) - (cx - x) * (by - y)) / area
                of_b = ((cx - x) * (ay - y) - (ax - x) * (cy - y)) / area
                of_c = 1 - of_a - of_b
                depth = of_a * vertices[a, 2] + of_b * vertices[b, 2] + of_c * vertices[c, 2]
                if min(of_a, of_b, of_c) >= 0 and depth < nearest[y, x]:
                    nearest[y, x] = depth
                    column = int((of_a * uv[a, 0] + of_b * uv[b, 0] + of_c * uv[c, 0]) * side) % side
                    row = int((of_a * uv[a, 1] + of_b * uv[b, 1] + of_c * uv[c, 1]) * side) % side
                    for channel in range(3):
                        picture[y, x, channel] = texture[row, column, channel] * shade[a]
