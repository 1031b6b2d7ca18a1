"""One agent's motions as far as they are planned."""

import math
from typing import Literal, NamedTuple

from robots.tools import ToolKind
from twin.geometry.separation import Track, earliest_start, joined, resting
from twin.planning.motions import Motion
from twin.planning.planner import Planner

Reason = Literal["operation", "withdraw", "rest", "home", "tool"]

_TICK = 2.0**-20  # s; offsets are rounded to it, so that one encounter is the same at any time of the cycle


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
        planners: By tool, the one that it starts with first. A worker's is under None.
        tool, planner, state: After the last motion.
        start: The state before the first.
        free: When that ends (s).
    """

    def __init__(self, agent: int, name: str, planners: dict[ToolKind | None, Planner]) -> None:
        self.agent, self.name, self.planners = agent, name, planners
        self.mount(next(iter(planners)))
        self.start = self.state = self.planner.home
        self.free = 0.0
        self.entries: list[Entry] = []

    def mount(self, tool: ToolKind | None) -> None:
        """Plans with that tool from now on."""
        self.tool, self.planner = tool, self.planners[tool]

    def add(self, entry: Entry) -> None:
        """Appends a motion that starts at `free` or later."""
        self.entries.append(entry)
        self.state, self.free = entry.motion.end, entry.start + entry.motion.duration

    @property
    def track(self) -> Track:
        """All of it, from the start of the cycle. Each call puts it together anew."""
        return joined([(0.0, self.start.track), *((e.start, e.motion.track) for e in self.entries)])

    def delay_for(self, motion: Motion, start: float, clearance: float) -> float:
        """s that another agent's motion must wait beyond `start` for this one; infinite if in vain."""
        if start >= self.free:
            return 0.0 if motion.passes(self.state, clearance) else math.inf
        ahead = []
        for begins, own, _, _ in reversed(self.entries):
            if begins + own.duration <= start:
                break
            ahead.append((_TICK * round((begins - start) / _TICK), own))
        encounter = tuple([(offset, own.serial) for offset, own in ahead])
        if (delay := motion.delays.get(encounter)) is None:
            offset, first = ahead[-1]
            if len(ahead) == 1 and offset <= 0:
                delay = earliest_start(motion.track, -offset, first.track, clearance) + offset
            else:
                origin = min(offset, 0.0)
                tracks = [(offset - origin, own.track) for offset, own in reversed(ahead)]
                waiting = [(0.0, resting(first.track[1][:1]))] if offset > 0 else []
                delay = earliest_start(motion.track, -origin, joined(waiting + tracks), clearance) + origin
            motion.note(encounter, delay)
        return delay

    @property
    def is_home(self) -> bool:
        """Whether the agent is at the home of its present tool."""
        return self.state.key == self.planner.home.key

    def mean_score(self, until: float) -> float:
        """The mean of |det J| or of the OWAS category from 0 to `until` (s)."""
        total, time, score = 0.0, 0.0, self.start.score
        for entry in self.entries:
            total += score * (entry.start - time) + entry.motion.score
            time, score = entry.end, entry.motion.end.score
        return (total + score * (until - time)) / until if until else score
