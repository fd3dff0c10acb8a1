"""Small real videos and cameras."""

from fractions import Fraction

import av
import numpy as np
import pytest

from quadrig.body import rotations
from quadrig.capture.camera import Camera


@pytest.fixture
def write_video():
    """Write H.264 whose pictures are smooth colour ramps, with the frame's number in the blue."""

    def write(path, size=(64, 48), rate=30, stamps=range(4), turns=0, tick=None, pixels="yuv420p", options=None):
        y, x = np.mgrid[: size[1], : size[0]]
        with av.open(str(path), "w") as container:
            stream = container.add_stream("libx264", rate=rate, options={"crf": "4", **(options or {})})
            codec = stream.codec_context
            codec.width, codec.height, codec.pix_fmt = *size, pixels
            codec.time_base = tick or 1 / Fraction(rate)
            if turns:
                stream.set_display_rotation(90 * turns)
            for index, stamp in enumerate(stamps):
                rgb = np.dstack([40 + 170 * x / size[0], 40 + 170 * y / size[1], 0 * x + 20 + 10 * (index % 20)])
                picture = av.VideoFrame.from_ndarray(rgb.astype(np.uint8), format="rgb24")
                picture.pts, picture.time_base = stamp, tick or 1 / Fraction(rate)
                container.mux(stream.encode(picture))
            container.mux(stream.encode())
        return path

    return write


@pytest.fixture
def camera():
    matrix = np.array([[600.0, 0, 331], [0, 590, 228], [0, 0, 1]])
    turn = rotations.to_matrix(rotations.from_vector(np.array([0.3, -0.5, 0.2])))
    return Camera(
        "cam1", (640, 480), matrix, np.array([-0.2, 0.05, 0.004, -0.002, 0.01]), turn, np.array([0.1, -0.2, 4])
    )
