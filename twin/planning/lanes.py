"""One agent's motions as far as they are planned."""

from typing import Literal, NamedTuple

import numpy as np

from robots.compiling import Floats, kernel
from twin.geometry.separation import Track
from twin.planning.motions import Motion, Planner

Reason = Literal["operation", "withdraw", "rest", "home"]


class Entry(NamedTuple):
    """A motion that starts at `start` (s); `operation` is set if it is a part of one."""

    start: float
    motion: Motion
    reason: Reason
    operation: int | None

    @property
    def end(self) -> float:
        """s."""
        return self.start + self.motion.duration


class Lane:
    """An agent's motions in order. Between and after them it stays as it is.

    Attributes:
        state: After the last motion.
        free: When that ends (s).
    """

    def __init__(self, agent: int, name: str, planner: Planner) -> None:
        self.agent, self.name, self.planner = agent, name, planner
        self.state, self.free = planner.home, 0.0
        self.entries: list[Entry] = []
        self.track: Track = planner.home.track
        self._buffers = self.track

    def add(self, entry: Entry) -> None:
        """Appends a motion that starts at `free` or later."""
        self.entries.append(entry)
        self.state, self.free = entry.motion.end, entry.end
        used = len(self.track[0])
        size = used + len(entry.motion.track[0])
        if size > len(self._buffers[0]):
            times, shapes, odometer = (
                np.empty((max(512, 2 * size), *old.shape[1:])) for old in self.track
            )
            times[:used], shapes[:used], odometer[:used] = self.track
            self._buffers = times, shapes, odometer
        times, shapes, odometer = self._buffers
        shapes[used:size] = entry.motion.track[1]
        _continue(times, odometer, used, entry.start, entry.motion.track[0], entry.motion.track[2])
        self.track = times[:size], shapes[:size], odometer[:size]

    def mean_score(self, until: float) -> float:
        """The mean of |det J| or of the OWAS category from 0 to `until` (s)."""
        total, time, score = 0.0, 0.0, self.planner.home.score
        for entry in self.entries:
            total += score * (entry.start - time) + entry.motion.score
            time, score = entry.end, entry.motion.end.score
        return (total + score * (until - time)) / until if until else score


@kernel
def _continue(
    times: Floats,
    odometer: Floats,
    used: int,
    start: float,
    new_times: Floats,
    new_odometer: Floats,
) -> None:
    for sample in range(len(new_times)):
        times[used + sample] = start + new_times[sample]
        odometer[used + sample] = odometer[used - 1] + new_odometer[sample]
