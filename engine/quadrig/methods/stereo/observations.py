"""The image processing pipeline (Azad et al., section 4): from an image pair to gradient maps and 3D skin blobs."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.methods.stereo.colours import Colours, Segmentation, segment
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.shirt import find_shirt
from quadrig.methods.stereo.skin_blobs import triangulate_skin
from quadrig.methods.stereo.surface import measure_pair
from quadrig.pipeline.frame_measurement import measured
from quadrig.upper.evidence import Evidence
from quadrig.vision.packed_masks import pack, unpack

_CORNER = np.array([[0, 1], [1, 1]], np.uint8)


@dataclass(frozen=True)
class Observation:
    """The published tracker's measurements of one image pair."""

    shirts: Array  # (2, height, width) the shirt's mask in each picture, of 0 and 1
    blobs: Array  # (blobs, 3) metres, the centroids of the skin's surfaces
    areas: Array  # (blobs,) square metres
    evidence: Evidence  # the default tracker's, by which the result's confidence is judged

    def gradient_maps(self, spread: int) -> list[Array]:
        """The shirts' edges by a 1 x 2 operator, spread by a Gaussian `spread` pixels across, from 0 to 1."""
        gaussian = cv2.getGaussianKernel(spread, 0)
        gaussian = gaussian / np.sqrt(gaussian.max())
        edges = (cv2.morphologyEx(mask, cv2.MORPH_GRADIENT, _CORNER) for mask in self.shirts)
        return [np.minimum(cv2.sepFilter2D(each, cv2.CV_32F, gaussian, gaussian), 1) for each in edges]


def observe(rig: Rig, colours: Colours) -> Generator[Observation | None, None, None]:
    """Each frame's observation, or None where no shirt is found."""

    def arrays(_: int, segmented: Segmentation | None) -> list[Array]:
        shirt, evidence = segmented and find_shirt(rig, segmented), measure_pair(rig, colours, segmented)
        if not (segmented and shirt and evidence):
            return []
        return [
            pack(np.array(segmented.shirts)),
            *triangulate_skin(rig, colours, segmented, shirt),
            *vars(evidence).values(),
        ]

    frames, shape = rig.frames(np.arange(len(rig.take.times))), (2, *rig.cameras[0].size[::-1])
    results = measured("stereo", frames, lambda both: segment(colours, rig.pictures(both)), arrays)
    with closing(frames), closing(results):
        for each in results:
            yield Observation(unpack(each[0], shape), each[1], each[2], Evidence(*each[3:])) if each else None
