"""Plans a cycle visit by visit, each as early as precedence, agents and shared space allow."""

from functools import partial
from itertools import combinations
from typing import NamedTuple

from twin.capability import check_able
from twin.design import Design
from twin.planning.agenda import Agenda
from twin.planning.lanes import Lane
from twin.planning.motions import Motion, Obstruction, Target, UnableError
from twin.planning.stacks import Stacks
from twin.planning.timeline import Timeline
from twin.planning.traffic import Traffic
from twin.results import Problem
from twin.setup import Setup

_EASE_AFTER = 1.2  # s of waiting for which a worker straightens up
_RETREATS = 4  # times an agent backs off so that the one in its way can get out


class Disturbance(NamedTuple):
    """A cycle in which workers are faster or slower, but the program stays as it is.

    Attributes:
        paces: By visit, the factor on its time.
        order: The operations in the order in which they began in the plan. Each agent keeps it.
    """

    paces: dict[int, float]
    order: tuple[int, ...]


class _GivenUpError(Exception):
    pass


def _upcoming(agenda: Agenda, stacks: Stacks, lane: Lane) -> Target | None:
    number = agenda.likely_next(lane.agent)
    return None if number is None else stacks.target(number, lane.agent, lane.free)


class Scheduler:
    """Plans one design.

    A `thorough` one goes on after a problem, to find the others and to have something to show.
    """

    def __init__(
        self,
        setup: Setup,
        design: Design,
        lanes: list[Lane],
        stacks: Stacks,
        *,
        thorough: bool,
        disturbance: Disturbance | None,
    ) -> None:
        self._setup = setup
        self._cell, self._flow, self._design = setup.cell, setup.flow, design
        self._lanes, self._stacks, self._thorough = lanes, stacks, thorough
        self._agenda = Agenda(setup.flow, design, len(lanes), disturbance.order if disturbance else ())
        self._paces = disturbance.paces if disturbance else {}
        self._traffic = Traffic(lanes, stacks, setup.cell.clearance, partial(_upcoming, self._agenda, stacks))
        self._problems: list[Problem] = []
        self._playable = True

    def run(self, problems: list[Problem]) -> Timeline:
        """The timeline, with the `problems` that are known already."""
        try:
            for problem in problems:
                self._report(problem)
            self._check_homes()
            while candidates := self._agenda.candidates([lane.free for lane in self._lanes]):
                self._plan_next(candidates)
            self._return_home()
        except _GivenUpError:
            self._playable = False
        spans = list(zip(self._agenda.starts, self._agenda.ends, strict=True))
        handovers = self._stacks.handovers
        done = 1 - sum(self._agenda.remaining) / len(self._flow.visits)
        return Timeline(self._design, self._lanes, spans, handovers, self._problems, self._playable, done)

    def _check_homes(self) -> None:
        for lane in self._lanes:
            if lane.planner.home_obstruction:
                self._obstructed(lane, lane.planner.home_obstruction, 0.0, None)
        for lane, other in combinations(self._lanes, 2):
            self._report(self._traffic.standoff(lane, None, 0.0, other))

    def _plan_next(self, candidates: list[tuple[float, float, int]]) -> None:
        ready, _, number = candidates[0]
        blocker = self._try_visit(number, ready)
        if blocker is None:
            return
        # An agent that is about to go on anyway need not withdraw first.
        for other_ready, _, other in candidates:
            if self._agenda.agent_of[other] == blocker.agent:
                if other_ready <= blocker.free + 1e-9 and self._try_visit(other, other_ready) is None:
                    return
                break
        self._insist(number, ready)

    def _insist(self, number: int, ready: float) -> None:
        """Plans the visit, with the others withdrawing, and its own agent too if they are boxed in."""
        lane, traffic = self._lanes[self._agenda.agent_of[number]], self._traffic
        for _ in range(_RETREATS):
            motion, start = self._plan(number, ready)
            outcome = start if motion.obstruction else traffic.make_way(lane, motion, start)
            if isinstance(outcome, Lane):
                if not (traffic.withdraw(outcome, motion, ()) or self._retreat(lane)):
                    break
            elif not self._ease(lane, outcome):
                self._commit(number, outcome, motion)
                return
        motion, start = self._plan(number, ready)
        self._commit(number, self._force(lane, motion, start), motion)

    def _retreat(self, lane: Lane) -> bool:
        """From another pose the motion takes another way."""
        goal = lane.planner.ease(lane.state) or lane.planner.home
        if goal.key == lane.state.key or goal.load != lane.state.load:
            return False
        return self._traffic.move_if_free(lane, goal, "withdraw")

    def _force(self, lane: Lane, motion: Motion, start: float) -> float:
        """A start for the motion, with a problem reported if an agent stays in its way."""
        outcome = self._traffic.make_way(lane, motion, start)
        if not isinstance(outcome, Lane):
            return outcome
        start = max(start, *(other.free for other in self._lanes))
        self._report(self._traffic.standoff(lane, motion, start, outcome))
        return start

    def _try_visit(self, number: int, ready: float) -> Lane | None:
        """Plans the visit if nobody has to withdraw; otherwise returns who is in the way."""
        lane = self._lanes[self._agenda.agent_of[number]]
        self._ease(lane, ready)
        try:
            while True:
                motion, start = self._plan(number, ready)
                if motion.obstruction:  # it only serves to show why, so nobody makes way for it
                    self._commit(number, max(start, *(other.free for other in self._lanes)), motion)
                    return None
                outcome = self._traffic.earliest(lane, motion, start)
                if isinstance(outcome, Lane):
                    return outcome
                if not self._ease(lane, outcome):
                    self._commit(number, outcome, motion)
                    return None
        except UnableError as error:
            self._unable(lane, number, error)
            return None

    def _plan(self, number: int, ready: float) -> tuple[Motion, float]:
        """The visit's motion, and the earliest start that its agent and its resource allow."""
        lane = self._lanes[self._agenda.agent_of[number]]
        target = self._stacks.target(number, lane.agent, lane.free)
        check_able(self._setup, lane.agent, target.load)
        motion = lane.planner.visit(lane.state, self._traffic.behind(lane), target)
        if number in self._paces:
            motion = motion.stretched(self._paces[number])
        return motion, max(ready, lane.free, self._stacks.free[target.resource] - motion.contact)

    def _ease(self, lane: Lane, until: float) -> bool:
        if until - lane.free < _EASE_AFTER or not (upright := lane.planner.ease(lane.state)):
            return False
        return self._traffic.move_if_free(lane, upright, "rest")

    def _commit(self, number: int, start: float, motion: Motion) -> None:
        visit, lane = self._flow.visits[number], self._lanes[self._agenda.agent_of[number]]
        if motion.obstruction:
            self._obstructed(lane, motion.obstruction, start, number)
        self._traffic.commit(lane, start, motion, "operation", visit.operation)
        self._stacks.hand_over(number, lane.agent, start + motion.handover)
        self._stacks.free[visit.resource] = lane.free
        self._agenda.complete(number, start, lane.free)
        if not self._agenda.remaining[lane.agent] and not lane.is_home:
            self._traffic.move_if_free(lane, lane.planner.home, "home")

    def _return_home(self) -> None:
        """An agent may have to leave its home again for another, so this takes some rounds."""
        for last_round in [False] * len(self._lanes) + [True]:
            for lane in self._lanes:
                if not lane.is_home:
                    motion = self._traffic.travel(lane, lane.planner.home)
                    if motion.obstruction:
                        self._obstructed(lane, motion.obstruction, lane.free, None)
                    if last_round:
                        start = self._traffic.earliest(lane, motion, lane.free)
                    else:
                        start = self._traffic.make_way(lane, motion, lane.free)
                    if isinstance(start, Lane) and last_round:
                        horizon = max(other.free for other in self._lanes)
                        self._report(self._traffic.standoff(lane, motion, horizon, start))
                        start = horizon
                    if not isinstance(start, Lane):
                        self._traffic.commit(lane, start, motion, "home")
        # An operation that nothing follows includes its agents' way home.
        agenda = self._agenda
        for operation in set(agenda.last_operation) - {-1}:
            crew = agenda.crews[operation]
            if not self._flow.successors[operation] and all(
                agenda.last_operation[a] == operation for a in crew
            ):
                for agent in crew:
                    entries = self._lanes[agent].entries
                    ends = (
                        e.end for e in entries if e.reason == "home" and e.start >= agenda.starts[operation]
                    )
                    agenda.ends[operation] = max(agenda.ends[operation], next(ends, 0.0))

    def _unable(self, lane: Lane, number: int, error: UnableError) -> None:
        visit = self._flow.visits[number]
        operation = self._cell.operations[visit.operation].name
        resource = self._cell.resources[visit.resource].name
        text = f"cannot reach {resource}: it {error}" if error.kind == "unreachable" else str(error)
        self._playable = False
        if not any(text in known.message and known.agent == lane.name for known in self._problems):
            self._report(
                Problem(
                    kind=error.kind,
                    message=f"{lane.name} {text} (operation {operation}).",
                    agent=lane.name,
                    operation=operation,
                    resource=resource,
                    shortfall=error.shortfall and round(error.shortfall, 4),
                )
            )
        # Go on as if it had been done, to find what else is wrong.
        self._stacks.hand_over(number, lane.agent, lane.free)
        self._agenda.complete(number, lane.free, lane.free)

    def _obstructed(self, lane: Lane, hit: Obstruction, start: float, number: int | None) -> None:
        operation = resource = None
        circumstance = "on its way home" if lane.entries else "where it starts"
        if number is not None:
            visit = self._flow.visits[number]
            operation = self._cell.operations[visit.operation].name
            resource = self._cell.resources[visit.resource].name
            circumstance = f"and no free way to {resource} was found (operation {operation})"
        body, time = f"{lane.name} ({hit.body})", start + hit.time
        self._report(
            Problem(
                kind="collision",
                message=f"{body} collides with {hit.obstacle} at {time:.2f} s, {circumstance}.",
                agent=lane.name,
                operation=operation,
                resource=resource,
                bodies=(body, hit.obstacle),
                time=round(time, 3),
            )
        )

    def _report(self, problem: Problem | None) -> None:
        if problem and not (
            problem.bodies and any({*problem.bodies} == {*(p.bodies or ())} for p in self._problems)
        ):
            self._problems.append(problem)
        if problem and not self._thorough:
            raise _GivenUpError
