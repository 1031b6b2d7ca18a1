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


class Buffers:
    """Room for one agent's track. Rollouts share it, since fresh memory costs more than filling it."""

    def __init__(self) -> None:
        self._arrays: Track = (np.empty(0), np.empty(0), np.empty(0))

    def extended(self, track: Track, start: float, more: Track) -> Track:
        """`track`, which is a single pose or what this returned last, with `more` from `start` (s) on."""
        used = len(track[0])
        size = used + len(more[0])
        grows = size > len(self._arrays[0])
        if grows:
            self._arrays = (np.empty(2 * size), np.empty((2 * size, *more[1].shape[1:])), np.empty(2 * size))
        times, shapes, odometer = self._arrays
        if grows or used == 1:
            times[:used], shapes[:used], odometer[:used] = track
        shapes[used:size] = more[1]
        _continue(times, odometer, used, start, more[0], more[2])
        return times[:size], shapes[:size], odometer[:size]


class Lane:
    """An agent's motions in order. Between and after them it stays as it is.

    Attributes:
        state: After the last motion.
        free: When that ends (s).
    """

    def __init__(self, agent: int, name: str, planner: Planner, buffers: Buffers) -> None:
        self.agent, self.name, self.planner = agent, name, planner
        self.state, self.free = planner.home, 0.0
        self.entries: list[Entry] = []
        self.track: Track = planner.home.track
        self._buffers = buffers

    def add(self, entry: Entry) -> None:
        """Appends a motion that starts at `free` or later."""
        self.entries.append(entry)
        self.state, self.free = entry.motion.end, entry.end
        self.track = self._buffers.extended(self.track, entry.start, entry.motion.track)

    @property
    def is_home(self) -> bool:
        """Whether the agent ends as it began."""
        return self.state.key == self.planner.home.key

    def mean_score(self, until: float) -> float:
        """The mean of |det J| or of the OWAS category from 0 to `until` (s)."""
        total, time, score = 0.0, 0.0, self.planner.home.score
        for entry in self.entries:
            total += score * (entry.start - time) + entry.motion.score
            time, score = entry.end, entry.motion.end.score
        return (total + score * (until - time)) / until if until else score


@kernel
def _continue(
    times: Floats, odometer: Floats, used: int, start: float, new_times: Floats, new_odometer: Floats
) -> None:
    for sample in range(len(new_times)):
        times[used + sample] = start + new_times[sample]
        odometer[used + sample] = odometer[used - 1] + new_odometer[sample]
