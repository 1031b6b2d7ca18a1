"""Time spent in each voxel of a lattice that is the same in every cell frame."""

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from sensors.capsules import RADIUS
from sensors.frames import Floats
from userfiles import Fault, InputError

VOXEL = 0.03  # m; voxel (0, 0, 0) has a corner at the origin
Ints = NDArray[np.int64]

_GROWTH = 8  # voxels by which it grows at a time
_MOST_VALUES = 40_000_000
_compiled: Any = numba.njit(cache=True, error_model="numpy")


class Grid:
    """A box of voxels that grows to hold what is added.

    Attributes:
        corner: The lattice index of its first voxel.
        seconds: (layers, x, y, z).
    """

    def __init__(self, layers: int = 1) -> None:
        self.corner: Ints = np.zeros(3, dtype=np.int64)
        self.seconds: Floats = np.zeros((layers, 0, 0, 0))

    def add(self, capsules: Floats, moments: Ints, layers: Ints, durations: Floats) -> None:
        """Counts each voxel whose centre is in a capsule, once for each moment.

        Args:
            capsules: (bodies, capsules, 7).
            moments: Per body, in ascending order; its position in `layers` and `durations` (s).
        """
        real = capsules[capsules[..., RADIUS] > 0]
        if len(real):
            ends, reach = real[:, :RADIUS].reshape(-1, 3), real[:, RADIUS].max()
            self._cover(
                np.floor((ends.min(axis=0) - reach) / VOXEL), np.ceil((ends.max(axis=0) + reach) / VOXEL)
            )
            local = np.concatenate(
                [
                    capsules[..., :RADIUS] / VOXEL - np.tile(self.corner + 0.5, 2),
                    capsules[..., RADIUS:] / VOXEL,
                ],
                axis=2,
            )
            _add(
                self.seconds,
                np.full(self.seconds.shape[1:], -1, dtype=np.int32),
                local,
                moments,
                layers,
                durations,
            )

    def _cover(self, low: Floats, high: Floats) -> None:
        first, last = (
            (np.floor(low / _GROWTH) * _GROWTH).astype(np.int64),
            (np.ceil(high / _GROWTH) * _GROWTH).astype(np.int64),
        )
        if self.seconds.size:
            first, last = (
                np.minimum(first, self.corner),
                np.maximum(last, self.corner + self.seconds.shape[1:]),
            )
        if tuple(last - first) != self.seconds.shape[1:]:
            if len(self.seconds) * math.prod((last - first).tolist()) > _MOST_VALUES:
                size = " × ".join(f"{side:.0f}" for side in (last - first) * VOXEL)
                raise InputError(
                    Fault(
                        f"the history would span {size} m",
                        "Check the sensor's place, or keep one for each station.",
                    )
                )
            self.seconds, self.corner = self.window(first, last), first

    def window(self, first: Ints, last: Ints) -> Floats:
        """A copy from lattice index `first` up to `last`, with zeros where it has nothing."""
        window = np.zeros((len(self.seconds), *np.maximum(last - first, 0)))
        low, high = np.maximum(first, self.corner), np.minimum(last, self.corner + self.seconds.shape[1:])
        if (high > low).all():
            window[:, *map(slice, low - first, high - first)] = self.seconds[
                :, *map(slice, low - self.corner, high - self.corner)
            ]
        return window


def centres(first: Ints, last: Ints) -> Floats:
    """(x, y, z, 3): the middle of each voxel in a window, in m."""
    return np.asarray(
        (np.stack(np.meshgrid(*map(np.arange, first, last), indexing="ij"), axis=-1) + 0.5) * VOXEL
    )


@_compiled  # type: ignore[untyped-decorator]
def _add(
    seconds: Floats,
    stamps: Ints,
    capsules: Floats,
    moments: Ints,
    layers: Ints,
    durations: Floats,
) -> None:
    for body in range(len(capsules)):
        moment = moments[body]
        for capsule in capsules[body]:
            if capsule[RADIUS] > 0:
                _fill(seconds[layers[moment]], stamps, capsule, moment, durations[moment])


@_compiled  # type: ignore[untyped-decorator]
def _fill(seconds: Floats, stamps: Ints, capsule: Floats, moment: int, duration: float) -> None:
    """The capsule is in voxels, from the centre of the first."""
    x0, y0, z0, x1, y1, z1, radius = (
        capsule[0],
        capsule[1],
        capsule[2],
        capsule[3],
        capsule[4],
        capsule[5],
        capsule[6],
    )
    dx, dy, dz = x1 - x0, y1 - y0, z1 - z0
    inverse = 1 / max(dx * dx + dy * dy + dz * dz, 1e-12)
    for x in range(math.ceil(min(x0, x1) - radius), math.floor(max(x0, x1) + radius) + 1):
        for y in range(math.ceil(min(y0, y1) - radius), math.floor(max(y0, y1) + radius) + 1):
            for z in range(math.ceil(min(z0, z1) - radius), math.floor(max(z0, z1) + radius) + 1):
                along = ((x - x0) * dx + (y - y0) * dy + (z - z0) * dz) * inverse
                share = min(1.0, max(0.0, along))
                apart = (x - x0 - share * dx) ** 2 + (y - y0 - share * dy) ** 2 + (z - z0 - share * dz) ** 2
                if apart <= radius * radius and stamps[x, y, z] != moment:
                    stamps[x, y, z] = moment
                    seconds[x, y, z] += duration
