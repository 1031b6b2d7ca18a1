"""What a sensor sees, in the Kinect v2's terms whatever the sensor was.

*Camera space* is in metres: x to the sensor's left, y up, z away from it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

JOINT_NAMES = (
    *("SpineBase", "SpineMid", "Neck", "Head"),
    *(joint + side for side in ("Left", "Right") for joint in ("Shoulder", "Elbow", "Wrist", "Hand")),
    *(joint + side for side in ("Left", "Right") for joint in ("Hip", "Knee", "Ankle", "Foot")),
    "SpineShoulder",
    *(joint + side for side in ("Left", "Right") for joint in ("HandTip", "Thumb")),
)
JOINT = {name: number for number, name in enumerate(JOINT_NAMES)}
STATE = 3  # the column after x, y and z
UNTRACKED, INFERRED, TRACKED = 0, 1, 2
LONGEST_GAP = 0.5  # s for which a frame is taken to hold; after that nothing is known
FURTHEST = 12.0  # m from the sensor at which a joint can be real


class Body(NamedTuple):
    """One person. `joints` is (25, 4): the position in camera space, and the state."""

    id: int
    joints: Floats


class Frame(NamedTuple):
    """One moment.

    Attributes:
        time: s, on any clock that does not go back.
        bodies: Empty if nobody is there, and None if that is not known.
        floor: The floor's normal and the sensor's height above it (m), where the sensor has found them.
        phase: How far the cell's cycle has got, from 0 to 1, where that is known.
    """

    time: float
    bodies: tuple[Body, ...] | None
    floor: tuple[float, float, float, float] | None = None
    phase: float | None = None


class Source(Protocol):
    """A sensor or a recording. While it is silent it gives frames whose `bodies` are None."""

    def frames(self) -> Iterator[Frame]:
        """In order, until it ends. Closing the iterator releases the device."""


def body_of(identity: int, joints: Floats) -> Body | None:
    """The body with its joints at zero or beyond belief marked as untracked; None if all are."""
    distances = np.abs(joints[:, :STATE]).max(axis=1)
    is_real = (distances > 0) & (distances < FURTHEST) & (joints[:, STATE] > UNTRACKED)
    is_real &= joints[:, STATE] < np.inf
    if not is_real.all():
        if not is_real.any():
            return None
        joints = np.where(is_real[:, None], joints, 0.0)
    return Body(identity, joints)


def with_durations(frames: Iterable[Frame]) -> Iterator[tuple[Frame, float]]:
    """Each frame that knows who is there, with the s for which it holds: up to the next one, unless
    that comes after a gap. Then, and at the end, it holds for as long as the one before it did."""
    before, usual = None, 0.0
    for frame in frames:
        if before and before.bodies is not None:
            step = frame.time - before.time
            usual = step if step <= LONGEST_GAP and frame.bodies is not None else min(step, usual)
            yield before, usual
        before = frame
    if before and before.bodies is not None:
        yield before, usual
