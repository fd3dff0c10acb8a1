"""Cameras served on loopback, by MJPEG over HTTP and by RTSP, each on a port that the test binds."""

import base64
import re
import socketserver
import struct
import threading
import time
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import count

import av
import cv2
import numpy as np
import pytest

from quadrig.streams.clock import Clock

_PATIENCE = 60  # seconds; only a failing test waits so long
_SDP = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"


class Phone(socketserver.ThreadingTCPServer):
    """Streams 30 flat pictures a second, whose grey gives their number, unless it is told to misbehave."""

    daemon_threads = True

    def __init__(self, scheme, password=None):
        super().__init__(("127.0.0.1", 0), {"http": _Mjpeg, "rtsp": _Rtsp}[scheme])
        self.scheme, self.password, self.size = scheme, password, (96, 64)
        self.online, self.frozen, self.garbled, self.connections = True, False, False, 0

    def address(self, login="", path="video"):
        return f"{self.scheme}://{login}127.0.0.1:{self.server_address[1]}/{path}"

    def picture(self, number):
        return np.full((*self.size[::-1], 3), 20 + 10 * (number % 20), np.uint8)

    def pictures(self):
        began = time.monotonic()
        for number in count():
            time.sleep(max(began + number / 30 - time.monotonic(), 0))
            if not self.online or number > 30 * _PATIENCE:
                return
            if not self.frozen:
                yield number, self.picture(number)

    def refusal(self, request):
        if self.password and base64.b64encode(f"me:{self.password}".encode()).decode() not in request:
            return '401 Unauthorized\r\nWWW-Authenticate: Basic realm="camera"'
        return "" if "/video" in request else "404 Not Found"


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        self.server.connections += 1
        with suppress(OSError):
            while self.server.online and (request := self.read_request()) and self.answer(request):
                pass

    def read_request(self):
        return "".join(iter(lambda: self.rfile.readline().decode().replace("\r\n", "\n").lstrip("\n"), ""))


class _Mjpeg(_Handler):
    def answer(self, request):
        if refusal := self.server.refusal(request):
            self.wfile.write(f"HTTP/1.0 {refusal}\r\n\r\n".encode())
            return
        self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n")
        for _, picture in self.server.pictures():
            jpeg = cv2.imencode(".jpg", picture[..., ::-1])[1].tobytes()
            jpeg = jpeg[:20] if self.server.garbled else jpeg
            self.wfile.write(
                b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)
            )


class _Rtsp(_Handler):
    def answer(self, request):
        method, refusal = request.split()[0], self.server.refusal(request)
        body = _SDP * (method == "DESCRIBE" and not refusal)
        headers = [re.search(r"CSeq: \d+", request)[0], "Session: 1", f"Content-Length: {len(body)}"]
        headers += ["Transport: RTP/AVP/TCP;unicast;interleaved=0-1"] * (method == "SETUP")
        self.wfile.write("\r\n".join([f"RTSP/1.0 {refusal or '200 OK'}", *headers, "", body]).encode())
        return self.play() if method == "PLAY" else True

    def play(self):
        codec, sequence = av.CodecContext.create("libx264", "w"), count()
        (codec.width, codec.height), codec.pix_fmt, codec.time_base = self.server.size, "yuv420p", Fraction(1, 30)
        codec.options = {"preset": "ultrafast", "tune": "zerolatency", "g": "10", "threads": "1", "crf": "18"}
        for number, picture in self.server.pictures():
            frame = av.VideoFrame.from_ndarray(picture, "rgb24").reformat(format="yuv420p", threads=1)
            frame.pts = number
            units = re.split(b"\0?\0\0\1", b"".join(map(bytes, codec.encode(frame))))[1:]
            units = [unit[:1] + bytes(8) for unit in units] if self.server.garbled else units
            payloads = [payload for unit in units for payload in _fragments(unit)]
            for index, payload in enumerate(payloads, start=1):
                kind = 96 | 128 * (index == len(payloads))
                packet = struct.pack(">BBHII", 128, kind, next(sequence) % 2**16, 3000 * number, 1) + payload
                self.wfile.write(struct.pack(">cBH", b"$", 0, len(packet)) + packet)


def _fragments(unit, size=1400):
    """One of H.264's units as RTP payloads: whole, or as FU-A fragments."""
    if len(unit) <= size:
        return [unit]
    starts = range(1, len(unit), size)
    flags = [128 * (start == starts[0]) | 64 * (start == starts[-1]) for start in starts]
    heads = [bytes([unit[0] & 0xE0 | 28, flag | unit[0] & 31]) for flag in flags]
    return [head + unit[start : start + size] for head, start in zip(heads, starts, strict=True)]


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(*arguments):
            phone = stack.enter_context(Phone(*arguments))
            threading.Thread(target=phone.serve_forever, args=(0.02,), daemon=True).start()
            stack.callback(phone.shutdown)
            stack.callback(setattr, phone, "online", False)
            return phone

        yield start


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait


class _JumpingClock(Clock):
    time = 100.0

    def now(self):
        return self.time

    def wait_until(self, due, stopped):
        self.time = max(self.time, due)


@pytest.fixture
def jumping_clock():
    """It stands still, and jumps to any time that is waited for."""
    return _JumpingClock()
