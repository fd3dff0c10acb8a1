"""What the user gives: a body measured in another take, or a starting pose, which also fixes the bone lengths."""

from pathlib import Path

from quadrig.body.model import Body
from quadrig.core.arrays import Array
from quadrig.formats.motion.body_file import read_body
from quadrig.formats.motion.trc import read_trc
from quadrig.settings import Settings


def given_body(settings: Settings) -> Body | None:
    """The body that `--body` names, if any. It overrules `settings.height` and the bones of `settings.start`."""
    return read_body(settings.body) if settings.body else None


def stated_height(settings: Settings) -> float | None:
    """The performer's height in metres, from `--body` or `--height`."""
    body = given_body(settings)
    return body.height if body else settings.height


def read_start(path: Path, body: Body | None = None) -> tuple[Body, Array]:
    """The body and the pose (POSE_SIZE,) of a TRC's first frame, whose points are named after the skeleton's joints.

    A given `body` is kept, and posed as close to them as possible.
    """
    from quadrig.pipeline.clip_fit import fit_pose  # slow to import

    points = read_trc(path)
    return fit_pose(points.names, points.positions[0], path, body)
