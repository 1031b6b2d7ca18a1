"""Keeps the agents apart: a new motion waits for those already planned, or has an agent withdraw.

What is planned is always clear, also if every agent stayed in its last pose for ever.
"""

import math
from collections.abc import Callable, Sequence

from twin.geometry.separation import first_conflict
from twin.planning.lanes import Entry, Lane, Reason
from twin.planning.motions import Motion, State, Target
from twin.planning.stacks import Stacks
from twin.results import Problem

_MOST_WITHDRAWALS = 5  # paths that are planned for one agent to get out of one motion's way


class Traffic:
    """The lanes of all agents."""

    def __init__(
        self,
        lanes: Sequence[Lane],
        stacks: Stacks,
        clearance: float,
        upcoming: Callable[[Lane], Target | None],
    ) -> None:
        self.lanes, self._stacks = lanes, stacks
        self._others = [[other for other in lanes if other is not lane] for lane in lanes]
        self._clearance, self._upcoming = clearance, upcoming

    def behind(self, lane: Lane) -> float:
        """The height (m) of the stack that the agent's hand or tool is still at."""
        inside = lane.state.inside
        return 0.0 if inside is None else self._stacks.highest_since(inside, lane.free)

    def travel(self, lane: Lane, goal: State) -> Motion:
        """The agent's motion from its last pose to `goal`."""
        return lane.planner.travel(lane.state, self.behind(lane), goal)

    def commit(
        self, lane: Lane, start: float, motion: Motion, reason: Reason, operation: int | None = None
    ) -> None:
        """Adds a motion to the plan."""
        if (inside := lane.state.inside) is not None:
            self._stacks.free[inside] = max(self._stacks.free[inside], start + motion.left)
        lane.add(Entry(start, motion, reason, operation))

    def earliest(self, lane: Lane, motion: Motion, start: float) -> float | Lane:
        """The first clear start (s) from `start` on, or the agent whose last pose rules all out."""
        others = self._others[lane.agent]
        turn = agreed = 0
        while agreed < len(others):
            other = others[turn % len(others)]
            delay = other.delay_for(motion, start, self._clearance)
            if delay == math.inf:
                return other
            agreed, start, turn = 1 if delay else agreed + 1, start + delay, turn + 1
        return start

    def make_way(
        self, lane: Lane, motion: Motion, start: float, waiting: tuple[Lane, ...] = ()
    ) -> float | Lane:
        """As `earliest`, but agents in the way withdraw, unless they are `waiting` for this one."""
        for _ in range(2 * len(self.lanes)):
            outcome = self.earliest(lane, motion, start)
            if not isinstance(outcome, Lane) or outcome in waiting or len(waiting) > 1:
                break
            if not self.withdraw(outcome, [motion], (*waiting, lane)):
                break
        return outcome

    def clear_for(self, team: Sequence[Lane], motions: Sequence[Motion]) -> None:
        """Has the others withdraw from a team's motions while the team is not yet in their way."""
        for other in self.lanes:
            if other not in team and not all(own.passes(other.state, self._clearance) for own in motions):
                self.withdraw(other, motions, ())

    def make_way_together(
        self, team: Sequence[Lane], motions: Sequence[Motion], start: float
    ) -> tuple[float, Problem | None]:
        """One start for motions that were planned around each other; and a problem if someone blocks."""
        pairs = [
            (*own, other)
            for own in zip(team, motions, strict=True)
            for other in self.lanes
            if other not in team
        ]
        turn = agreed = withdrawals = 0
        while agreed < len(pairs):
            lane, motion, other = pairs[turn % len(pairs)]
            delay = other.delay_for(motion, start, self._clearance)
            if delay < math.inf:
                agreed, start, turn = 1 if delay else agreed + 1, start + delay, turn + 1
            elif withdrawals < len(pairs) + 2 and self.withdraw(other, motions, tuple(team)):
                agreed, withdrawals = 0, withdrawals + 1
            else:
                start = max(start, other.free)
                return start, self.standoff(lane, motion, start, other)
        return start, None

    def withdraw(self, lane: Lane, clear_of: Sequence[Motion], waiting: tuple[Lane, ...]) -> bool:
        """Moves the agent to its most convenient refuge that is out of those motions' way."""
        attempts = 0
        for refuge in lane.planner.refuges(lane.state, self._upcoming(lane)):
            if refuge.key == lane.state.key or not all(
                own.passes(refuge, self._clearance) for own in clear_of
            ):
                continue
            if any(
                first_conflict(other.state.track, 0.0, refuge.track, self._clearance)[0] >= 0
                for other in waiting
            ):
                continue
            motion = self.travel(lane, refuge)
            if motion.duration > 0 and not motion.obstruction:
                start = self.make_way(lane, motion, lane.free, waiting)
                if not isinstance(start, Lane):
                    self.commit(lane, start, motion, "withdraw")
                    return True
            if (attempts := attempts + 1) == _MOST_WITHDRAWALS:
                break
        return False

    def move_if_free(self, lane: Lane, goal: State, reason: Reason) -> bool:
        """Moves the agent to `goal` as soon as it can, if nobody has to give way for that."""
        motion = self.travel(lane, goal)
        if motion.obstruction or isinstance(start := self.earliest(lane, motion, lane.free), Lane):
            return False
        self.commit(lane, start, motion, reason)
        return True

    def standoff(self, lane: Lane, motion: Motion | None, start: float, other: Lane) -> Problem | None:
        """Says where the motion, or else the agent's last pose, comes too close to the other agent."""
        track = motion.track if motion else lane.state.track
        theirs = other.track if start < other.free else other.state.track
        time, shape, other_shape = first_conflict(track, start, theirs, self._clearance)
        if time < 0:
            return None
        bodies = (
            f"{lane.name} ({lane.planner.shape_names[shape]})",
            f"{other.name} ({other.planner.shape_names[other_shape]})",
        )
        message = (
            f"{bodies[0]} comes within the {self._clearance:g} m clearance of {bodies[1]} "
            f"at {time:.2f} s, and neither can give way. Move them or their resources apart."
        )
        return Problem(kind="clearance", message=message, agent=lane.name, bodies=bodies, time=round(time, 3))
