"""Checks a schedule against the problem as the user gave it. It shares no code with the search."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from optimizer.balance.problem import MODES, BalanceProblem
from optimizer.balance.result import ScheduledTask

_TOLERANCE = 1e-8  # of the longest time: the search keeps nine digits of it


def violations(problem: BalanceProblem, tasks: Sequence[ScheduledTask], cycle_time: float) -> list[str]:
    """Every rule that a schedule breaks, in words. None means that it can run at that cycle time."""
    given, placed = Counter(task.task for task in problem.tasks), Counter(task.task for task in tasks)
    if given != placed:
        names = sorted((given - placed) + (placed - given))
        return [f"task '{name}' appears {placed[name]} times, not {given[name]}" for name in names]
    longest = max(problem.tool_change, *(task.time(mode) or 0 for task in problem.tasks for mode in MODES))
    slack = _TOLERANCE * longest
    by_station = defaultdict(list)
    for task in sorted(tasks, key=lambda task: (task.start, task.end)):
        by_station[task.station].append(task)
    found = list(_task_violations(problem, tasks, cycle_time, slack))
    for station, own in sorted(by_station.items()):
        found += (
            f"station {station}: {text}" for text in _station_violations(problem, own, cycle_time, slack)
        )
    robots = len({task.station for task in tasks if task.mode != "human"})
    if problem.robots is not None and robots > problem.robots:
        found.append(f"{robots} stations need a robot, but there are {problem.robots}")
    if problem.cycle_time is not None and cycle_time > problem.cycle_time + slack:
        found.append(f"the cycle time {cycle_time:g} is above {problem.cycle_time:g}")
    return found


def _task_violations(
    problem: BalanceProblem, tasks: Sequence[ScheduledTask], cycle_time: float, slack: float
) -> Iterator[str]:
    by_name = {task.task: task for task in tasks}
    for given in problem.tasks:
        task, name = by_name[given.task], f"task '{given.task}'"
        time = given.time(task.mode)
        if time is None:
            yield f"{name} cannot be done as {task.mode}"
        elif not abs(task.end - task.start - time) <= slack:
            yield f"{name} takes {time:g}, not {task.end - task.start:g}"
        if task.tool != given.tool(task.mode):
            yield f"{name} has the wrong tool"
        if not 1 <= task.station <= (problem.stations or task.station):
            yield f"{name} is at station {task.station}, which does not exist"
        if not (task.start >= -slack and task.end <= cycle_time + slack):
            yield f"{name} lies outside the cycle"
        for earlier in map(by_name.__getitem__, given.after):
            if (earlier.station, earlier.end - slack) > (task.station, task.start):
                yield f"{name} starts before '{earlier.task}' has ended"


def _station_violations(
    problem: BalanceProblem, tasks: Sequence[ScheduledTask], cycle_time: float, slack: float
) -> Iterator[str]:
    """`tasks` are one station's, in the order in which they start."""
    of_robot = [task for task in tasks if task.mode != "human"]
    for agent, own in (("worker", [task for task in tasks if task.mode != "robot"]), ("robot", of_robot)):
        for first, second in pairwise(own):
            if first.end > second.start + slack:
                yield f"the {agent} does '{first.task}' and '{second.task}' at once"
    next_cycle = [task.model_copy(update={"start": task.start + cycle_time}) for task in of_robot[:1]]
    for first, second in pairwise(of_robot + next_cycle):
        if first.tool != second.tool and first.end + problem.tool_change > second.start + 2 * slack:
            yield f"no time to change the tool between '{first.task}' and '{second.task}'"
    types = len({task.tool for task in of_robot})
    if problem.max_tools is not None and types > problem.max_tools:
        yield f"{types} tool types, but at most {problem.max_tools} are allowed"
