"""The addresses of network streams, and keeping their passwords out of all that is shown or saved."""

import re
from urllib.parse import urlsplit

from quadrig.core.errors import InputError

MASK = "***"
FROM_ENVIRONMENT = "env:"
"""A source that starts so names the variable that holds it. Other users can read a command line, but not that."""

_SCHEMES = ("rtsp", "rtsps", "http", "https")
_EXAMPLES = "rtsp://192.168.1.20:8554/live or http://192.168.1.20:8080/video"
# A password may hold any character, so it runs to the last @. Some cameras take theirs in the path or the query.
_BEFORE_HOST = re.compile(r"^(\s*(?:\w+:[/\\]+|(?!\w+:[/\\]))(?:[^:/\\]*:)?).*@")
_AFTER_HOST = re.compile(r"((?:pas|psw|pw|token|key|auth|secret)[a-z]*=)[^&]*", re.IGNORECASE)
_IN_TEXT = re.compile(r"\b(?:rtsp|rtmp|http)s?:[/\\]+(?:.*@)?\S*", re.IGNORECASE)  # a `Path` changes the slashes


def is_address(source: str) -> bool:
    return "://" in source


def masked(address: str) -> str:
    """The address with `MASK` in place of any password or token."""
    return _AFTER_HOST.sub(rf"\1{MASK}", _BEFORE_HOST.sub(rf"\1{MASK}@", address))


def without_passwords(text: str) -> str:
    """A message in which every address is masked."""
    return _IN_TEXT.sub(lambda found: masked(found[0]), text)


def host_of(address: str, camera: str) -> str:
    """The host and port, which are all of an address that messages give. One that cannot be opened is refused."""
    try:
        parts = urlsplit(address)
        if "@" in parts.path + parts.query + parts.fragment:
            remedy = "In a password or a path, write @ as %40, / as %2F, ? as %3F and # as %23"
            raise InputError(camera, "its address does not show where the host begins", remedy)
        usable = parts.scheme in _SCHEMES and parts.hostname and parts.port != 0
    except ValueError:  # its text quotes the address
        usable = False
    if not usable:
        raise InputError(camera, "its address is not that of an RTSP or HTTP stream", f"Give one like {_EXAMPLES}")
    return parts.netloc.rpartition("@")[2]
