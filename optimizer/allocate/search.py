"""The search in one mode, and what its plan amounts to."""

from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from optimizer.allocate import exact, genetic
from optimizer.allocate.actions import AGENTS, ARMS, MEMBERS, Action, Option, tool_text
from optimizer.allocate.modes import ModeProblem, Terms, mode_problem
from optimizer.allocate.result import AllocatedAction, Figures
from optimizer.allocate.timing import Plan, greedy_plan, schedule
from optimizer.engine.answers import SearchOptions
from optimizer.engine.control import Budget

_RISK_LEVELS = (2, 4, 6)  # the highest score of each but the last, as in Table 9


class Found(NamedTuple):
    """A mode's best plan, a bound on its objective, and the GA's best by generation."""

    problem: ModeProblem
    plan: Plan
    bound: float
    convergence: list[float]

    @property
    def is_optimal(self) -> bool:
        """Whether the bound proves it."""
        return self.bound >= self.plan.objective - 1e-9

    @property
    def stations(self) -> list[int]:
        """Per action, 0 or 1."""
        model = self.problem.model
        second = set(model.chains[1, : model.lengths[1]].tolist())
        return [int(action in second) for action in range(len(self.plan.agents))]

    @property
    def chosen(self) -> list[Option]:
        """Per action."""
        return [a.options[AGENTS[k]] for a, k in zip(self.problem.actions, self.plan.agents, strict=True)]

    def allocated(self) -> list[AllocatedAction]:
        """In the order of the actions."""
        starts, changes = schedule(self.problem.model, self.plan)
        return [
            AllocatedAction(
                action=action.name,
                agent=AGENTS[agent],
                task=action.task,
                subassembly=action.subassembly,
                start=round(start, 6),
                end=round(start + option.time, 6),
                capability=option.capability,
                risk=option.risk,
                tool=tool_text(option.tools),
                tool_changes=list(compress(ARMS, changed)),
            )
            for action, agent, option, start, changed in zip(
                self.problem.actions, self.plan.agents, self.chosen, starts.tolist(), changes, strict=True
            )
        ]

    def figures(self) -> dict[str, Any]:
        """The fields of `Figures`."""
        starts, changes = schedule(self.problem.model, self.plan)
        times, capabilities, risks = np.array([option[:3] for option in self.chosen], dtype=float).T
        total, working = (starts + times).max(), times @ np.array(MEMBERS)[self.plan.agents, 0]
        return dict(
            Figures(
                assembly_time=round(total, 6),
                capability=round(capabilities.mean(), 6),
                risk=round(risks.mean(), 6),
                human_utilization=round(100 * working / total, 4) if total else 0.0,
                risk_levels=np.bincount(np.searchsorted(_RISK_LEVELS, risks), minlength=4).tolist(),
                tool_changes=int(changes.sum()),
            )
        )

    def tools(self) -> dict[str, list[str]]:
        """By arm, in the order in which it first takes them."""
        return {
            arm: list({t: None for own in self.chosen if (t := own.tools[i])}) for i, arm in enumerate(ARMS)
        }


def search(problem: ModeProblem, options: SearchOptions, budget: Budget) -> Found:
    """The GA, and for `auto` the exact search from where that ends."""
    random, model = np.random.default_rng(options.seed), problem.model
    if all(len(action.options) == 1 for action in problem.actions) and not model.lengths.all():
        plan = greedy_plan(model, model.costs.argmin(axis=1))
        return Found(problem, plan, plan.objective, [])
    if options.method == "paper":
        plan, curve = genetic.paper_ga(model, [action.task for action in problem.actions], random, budget)
        return Found(problem, plan, min(exact.Bounds(model).overall, plan.objective), curve)
    plan, curve = genetic.own_ga(model, random, budget)
    return Found(problem, *exact.prove(model, plan, budget), curve)


@cache
def compile_kernels() -> None:
    """So that no time limit is spent on that."""
    option = Option(1.0, 1.0, 1.0, (None, None))
    model = mode_problem([Action("", "", None, {"H": option})], "1h1r", Terms((1, 0, 0), (1, 1), {})).model
    plan = greedy_plan(model, np.zeros(1, dtype=np.int64))
    schedule(model, exact.prove(model, plan._replace(objective=1.0), Budget())[0])
