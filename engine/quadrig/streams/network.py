"""A phone or network camera that streams by RTSP, or as MJPEG over HTTP."""

from dataclasses import dataclass, field

import av

from quadrig.streams.addresses import host_of
from quadrig.streams.receiver import QUICK_START, SILENCE

_CONNECTING = 5.0  # seconds
_OPTIONS = QUICK_START | {"protocol_whitelist": "http,https,tcp,tls"}
_RTSP = {"rtsp_transport": "tcp", "allowed_media_types": "video"}  # UDP needs open ports, and Wi-Fi loses its packets
_HTTP = {"http_proxy": ""}  # a camera is on the local network, and its password is not for a proxy


@dataclass(frozen=True)
class NetworkCamera:
    address: str = field(repr=False)
    host: str

    @classmethod
    def at(cls, address: str, name: str) -> "NetworkCamera":
        scheme, colon, rest = address.partition(":")
        return cls(scheme.lower() + colon + rest, host_of(address, name))

    def open(self) -> av.container.InputContainer:
        options = _OPTIONS | (_RTSP if self.address.startswith("rtsp") else _HTTP)
        return av.open(self.address, "r", container_options=options, timeout=(_CONNECTING, SILENCE))

    def explain(self, error: Exception) -> str:
        """The error's own text is never used, since it quotes the address."""
        if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
            return f"{self.host} refused the user name or password. Check them in the address."
        if isinstance(error, av.HTTPNotFoundError | av.InvalidDataError):
            return f"{self.host} has no video at that address. Copy the stream's whole address from the camera's app."
        if isinstance(error, av.ProtocolNotFoundError):
            return f"{self.host} will not stream over TCP. Allow that in the camera's app, or use its MJPEG address."
        return f"{self.host} sends no video. Check that its app is streaming, and on the same network as this computer."
