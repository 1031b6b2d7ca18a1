"""`max_tasks`: the most individual operations that an agent may be given."""

from collections.abc import Sequence

from optimizer.layout.space import Space
from twin.results import Problem


class TaskLimits:
    """Checks and repairs allocations. Steps of collaborative operations do not count."""

    def __init__(self, space: Space) -> None:
        cell = space.setup.cell
        self._cell, self._options = cell, space.options
        counts = [not operation.steps for operation in cell.operations for _ in operation.tasks]
        self._steps = [step for step, counted in enumerate(counts) if counted]
        self._most = {
            i: agent.max_tasks for i, agent in enumerate(cell.agents) if agent.max_tasks is not None
        }

    def are_kept(self, agents: Sequence[int]) -> bool:
        """Whether nobody has too many."""
        return all(self._count(agents, agent) <= most for agent, most in self._most.items())

    def repaired(self, agents: Sequence[int], order: Sequence[int] = ()) -> tuple[int, ...]:
        """With operations passed on, along chains if need be, until the limits hold or nothing helps.

        Args:
            order: The steps, those to give up first at the front.
        """
        changed = list(agents)
        steps = [step for step in order if step in self._steps] or self._steps
        for agent, most in self._most.items():
            while self._count(changed, agent) > most and self._pass_on(changed, agent, steps, {agent}):
                pass
        return tuple(changed)

    def conflict(self) -> Problem | None:
        """Why no allocation keeps the limits, if none does."""
        agents = self.repaired([options[0] for options in self._options])
        for agent, most in self._most.items():
            if (count := self._count(agents, agent)) > most:
                name = self._cell.agents[agent].name
                message = (
                    f"{name} has `max_tasks: {most}` but is left with {count} operations when all "
                    "others have taken what they can. Raise a limit, or widen a `by` list."
                )
                return Problem(kind="limit", message=message, agent=name)
        return None

    def _count(self, agents: Sequence[int], agent: int) -> int:
        return sum(agents[step] == agent for step in self._steps)

    def _pass_on(self, agents: list[int], agent: int, steps: Sequence[int], asked: set[int]) -> bool:
        for step in steps:
            for other in self._options[step] if agents[step] == agent else ():
                if other not in asked:
                    asked.add(other)
                    has_room = self._count(agents, other) < self._most.get(other, len(agents))
                    if has_room or self._pass_on(agents, other, steps, asked):
                        agents[step] = other
                        return True
        return False
