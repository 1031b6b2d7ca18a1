"""Which visits may come next, and from when."""

from collections.abc import Sequence

from twin.design import Design
from twin.flow import Flow


class Agenda:
    """Precedence, the order of parts on a stack, and one operation at a time for each agent.

    Attributes:
        starts, ends: Per operation, in s; an end is that of its latest visit so far.
        crews: Per operation, the agents that it holds.
        remaining: Per agent, the number of visits still to plan.
    """

    def __init__(self, flow: Flow, design: Design, agents: int, order: Sequence[int] = ()) -> None:
        """With an `order` of the operations, every agent takes its own in that order."""
        self._flow, self._design = flow, design
        self.agent_of = [design.agents[visit.step] for visit in flow.visits]
        self.crews = [list(dict.fromkeys(self.agent_of[v] for v in own)) for own in flow.visits_of]
        self.starts, self.ends = [0.0] * len(self.crews), [0.0] * len(self.crews)
        self.remaining = [self.agent_of.count(agent) for agent in range(agents)]
        self.last_operation = [-1] * agents
        self._queues = [
            [op for op in reversed(order) if agent in self.crews[op]] for agent in range(agents)
        ]
        self._done = [False] * len(flow.visits)
        self._progress = [0] * len(self.crews)
        self._held = [False] * agents
        self._released = [0.0] * agents
        self._waiting = [len(before) for before in flow.predecessors]
        self._unlocked = [0.0] * len(self.crews)
        self._open = [operation for operation, count in enumerate(self._waiting) if not count]

    def candidates(self, free: list[float]) -> list[tuple[float, float, int]]:
        """(Earliest start, rank, visit) of each visit that could be planned now, the first first.

        Args:
            free: Per agent, when its last motion ends (s).
        """
        flow, found = self._flow, []
        for operation in self._open:
            number = flow.visits_of[operation][self._progress[operation]]
            if self._progress[operation]:
                ready = self.ends[operation]
            elif self._can_begin(operation):
                ready = max(
                    self._unlocked[operation], *(self._released[a] for a in self.crews[operation])
                )
            else:
                continue
            if all(self._done[earlier] for earlier in flow.visits[number].follows):
                ready = max(ready, free[self.agent_of[number]])
                found.append((ready, -self._design.priorities[operation], number))
        return sorted(found)

    def _can_begin(self, operation: int) -> bool:
        for agent in self.crews[operation]:
            if self._held[agent] or (self._queues[agent] and self._queues[agent][-1] != operation):
                return False
        # Whatever it must follow on a stack has to be under way, or it could hold their agent.
        visits = self._flow.visits
        return all(
            self._progress[other] or other == operation
            for number in self._flow.visits_of[operation]
            for other in (visits[earlier].operation for earlier in visits[number].follows)
        )

    def likely_next(self, agent: int) -> int | None:
        """The visit that the agent will probably make next."""
        if not self.remaining[agent]:
            return None
        operations = [self.last_operation[agent]] if self._held[agent] else self._flow.order
        numbers = (number for operation in operations for number in self._flow.visits_of[operation])
        return next((n for n in numbers if self.agent_of[n] == agent and not self._done[n]), None)

    def complete(self, number: int, start: float, end: float) -> None:
        """Records that a visit is planned for that time (s)."""
        operation = self._flow.visits[number].operation
        if not self._progress[operation]:
            self.starts[operation] = start
        self._done[number], self.ends[operation] = True, end
        self._progress[operation] += 1
        self.remaining[self.agent_of[number]] -= 1
        over = self._progress[operation] == len(self._flow.visits_of[operation])
        for agent in self.crews[operation]:
            self._held[agent], self._released[agent] = not over, end
            self.last_operation[agent] = operation
            if over and self._queues[agent]:
                self._queues[agent].pop()
        if over:
            self._open.remove(operation)
            for later in self._flow.successors[operation]:
                self._unlocked[later] = max(self._unlocked[later], end)
                self._waiting[later] -= 1
                if not self._waiting[later]:
                    self._open.append(later)
