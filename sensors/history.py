"""Where people have been in a cell: the share of the time for each voxel, with the past fading."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from sensors.capsules import capsules_of, completed
from sensors.frames import JOINT_NAMES, Floats, Frame
from sensors.placement import Placement
from sensors.voxels import VOXEL, Grid, Ints
from userfiles import Fault, InputError
from userfiles.text import write_bytes

VERSION = 1
HALF_LIFE = 40 * 3600.0  # s of watching: a working week
PHASES = 6  # parts of the cycle that are told apart
_CHUNK = 2048  # frames
_MOST_REMEMBERED = 1000  # recordings


class Chunk(NamedTuple):
    """Frames in a row, in the cell frame.

    Attributes:
        times, durations, phases: Per frame: s, s, and its phase or NaN.
        joints, moments, ids: Per body: (25, 4), its frame's position, and its tracking id.
    """

    times: Floats
    durations: Floats
    phases: Floats
    joints: Floats
    moments: Ints
    ids: list[int]


def chunk_of(timed: Sequence[tuple[Frame, float]], placement: Placement) -> Chunk:
    """For frames as `with_durations` gives them."""
    bodies = [(moment, body) for moment, (frame, _) in enumerate(timed) for body in frame.bodies or ()]
    return Chunk(
        np.array([frame.time for frame, _ in timed]),
        np.array([duration for _, duration in timed]),
        np.array([frame.phase for frame, _ in timed], dtype=float),
        completed(np.reshape([body.joints for _, body in bodies], (-1, len(JOINT_NAMES), 4)), placement),
        np.array([moment for moment, _ in bodies], dtype=np.int64),
        [body.id for _, body in bodies],
    )


def chunks(timed: Iterable[tuple[Frame, float]], placement: Placement) -> Iterator[Chunk]:
    """A few thousand frames at a time."""
    remaining = iter(timed)
    while batch := list(islice(remaining, _CHUNK)):
        yield chunk_of(batch, placement)


class History:
    """Layer 0 holds the time whose phase is not known; the others exist once there is time that has one.

    Attributes:
        watched: Per layer, the s for which it was known who was there, aged as the voxels are.
        recordings: The digests of the latest recordings in it.
    """

    def __init__(self, cell: str = "", half_life: float = HALF_LIFE) -> None:
        self.cell, self.half_life = cell, half_life
        self.grid, self.watched = Grid(), np.zeros(1 + PHASES)
        self.recordings: list[str] = []

    def add(self, chunk: Chunk) -> None:
        """Ages all that is there by the chunk's time, and adds the chunk."""
        total, grid = chunk.durations.sum(), self.grid
        weights = chunk.durations * 0.5 ** (
            (total - chunk.durations.cumsum() + chunk.durations / 2) / self.half_life
        )
        layers = np.nan_to_num(1 + np.minimum(chunk.phases * PHASES, PHASES - 1)).astype(np.int64)
        if layers.any() and len(grid.seconds) == 1:
            grid.seconds = np.concatenate([grid.seconds, np.zeros((PHASES, *grid.seconds.shape[1:]))])
        fading = 0.5 ** (total / self.half_life)
        grid.seconds *= fading
        self.watched = fading * self.watched + np.bincount(layers, weights, 1 + PHASES)
        grid.add(capsules_of(chunk.joints), chunk.moments, layers, weights)

    def occupancy(self, first: Ints, last: Ints) -> Floats:
        """Per voxel of a window, the share of the time for which somebody was in it."""
        return np.asarray(self.grid.window(first, last).sum(axis=0) / max(self.watched.sum(), 1e-12))

    def occupancy_by_phase(self, first: Ints, last: Ints) -> Floats:
        """The same for each part of the cycle, which shares the time without a phase; or else as one part."""
        if not self.watched[1:].all():
            return self.occupancy(first, last)[None]
        seconds, watched = self.grid.window(first, last), self.watched[1:] + self.watched[0] / PHASES
        return np.asarray((seconds[1:] + seconds[0] / PHASES) / watched[:, None, None, None])

    def save(self, path: Path) -> None:
        """The file is the old one or the whole new one. Raises InputError."""
        np.savez_compressed(
            packed := io.BytesIO(),
            version=VERSION,
            cell=self.cell,
            voxel=VOXEL,
            half_life=self.half_life,
            corner=self.grid.corner,
            seconds=self.grid.seconds,
            watched=self.watched,
            recordings=np.array(self.recordings[-_MOST_REMEMBERED:], dtype=str),
        )
        write_bytes(path, packed.getvalue())

    @classmethod
    def load(cls, path: Path) -> Self:
        """Raises InputError."""
        try:
            with np.load(path) as stored:
                if stored["version"] != VERSION:
                    cause = f"version {stored['version']} is not one that this release reads"
                    raise InputError(Fault(cause, "Upgrade cotwin.", str(path)))
                history = cls(str(stored["cell"]), float(stored["half_life"]))
                history.grid.corner, history.grid.seconds = stored["corner"], stored["seconds"]
                history.watched, history.recordings = stored["watched"], stored["recordings"].tolist()
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(
                Fault("is no occupancy history", "Check that it is the right file.", str(path))
            ) from None
        return history
