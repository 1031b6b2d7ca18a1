"""Says why a problem has no answer, as precisely as a glance at it allows."""

from collections.abc import Sequence

from optimizer.balance.problem import MODES, BalanceProblem

_MOST_NAMED = 5


def why_not(problem: BalanceProblem, *, is_proven: bool) -> str:
    """A cause and a fix."""
    if not is_proven:
        return "The search ended before it had found a feasible line; there may be one. Give it more time."
    limit = problem.cycle_time or float("inf")
    fitting = {
        task.task: [mode for mode in MODES if (time := task.time(mode)) is not None and time <= limit]
        for task in problem.tasks
    }
    within = f" within the cycle time of {limit:g}" if problem.cycle_time else ""
    if too_long := [name for name, modes in fitting.items() if not modes]:
        return f"Nobody can do {_listed(too_long)}{within}. Allow a longer cycle, or split the work."
    needy = _listed([name for name, modes in fitting.items() if "human" not in modes])
    robots = problem.usable_robots
    if not robots:
        return f"No worker can do {needy} alone{within}, and there is no robot. Allow at least one."
    tools = f" with at most {problem.max_tools} tool type(s) each" if problem.max_tools else ""
    fix = "more robots" if robots != problem.stations else "more stations and robots"
    return (
        f"No worker can do {needy} alone{within}, and that is too much for {robots} robot(s){tools}. "
        f"Allow {fix}{', or more tool types' if tools else ''}."
    )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"task{'s' * (len(names) > 1)} {', '.join(f'{name!r}' for name in names[:_MOST_NAMED])}{more}"
