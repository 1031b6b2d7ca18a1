"""Small lines for the tests, and their optima by enumeration."""

import math
import random
from functools import cache
from itertools import permutations, product

from optimizer.balance.problem import BalanceProblem, LineTask

MODES = ("human", "robot", "collab")


def line(*rows, **settings):
    """Rows of name, human, robot, collab, and then any of after, robot_tool and collab_tool."""
    fields = list(LineTask.model_fields)
    return BalanceProblem(tasks=[dict(zip(fields, row, strict=False)) for row in rows], **settings)


def random_line(seed, count, *, tools=0, unit=1, awkward=False, **settings):
    """With `awkward`, some tasks take no time, and some are beyond a worker."""
    draw, tasks = random.Random(seed), []
    density = draw.choice([0.3, 1, 2]) / count
    for index in range(count):
        size = draw.randint(1, 20)
        ticks = {
            "human": size,
            "robot": draw.randint(size // 2 + 1, 2 * size) if draw.random() < 0.6 else None,
            "collab": draw.randint(size // 2 + 1, size + 1) if draw.random() < 0.4 else None,
        }
        if awkward and draw.random() < 0.15:
            ticks[draw.choice(MODES)] = 0
        if awkward and ticks["robot"] is not None and draw.random() < 0.3:
            ticks["human"] = None
        tasks.append(
            LineTask(
                task=f"t{index}",
                after=[f"t{earlier}" for earlier in range(index) if draw.random() < 2 * density],
                robot_tool=f"tool {draw.randrange(tools)}" if tools else None,
                collab_tool=f"tool {draw.randrange(tools)}" if tools else None,
                **{mode: None if time is None else round(time * unit, 6) for mode, time in ticks.items()},
            )
        )
    draw.shuffle(tasks)
    return BalanceProblem(tasks=tasks, **settings)


def _can_repeat(steps, cycle, tool_change):
    """Whether start times exist for (task, mode) in this order, by Bellman and Ford's relaxation."""
    waits = [
        (i, j, first.time(mode))
        for i, (first, mode) in enumerate(steps)
        for j, (second, other) in enumerate(steps)
        if i < j and (first.task in second.after or {mode, other} != {"human", "robot"})
    ]
    robot = [(i, task.tool(mode), task.time(mode)) for i, (task, mode) in enumerate(steps) if mode != "human"]
    for (i, tool, time), (j, taken, _) in zip(robot, robot[1:] + robot[:1], strict=True):
        if tool != taken:
            waits.append((i, j, time + tool_change - cycle * (j < i)))
    starts = [0] * len(steps)
    for _ in range(len(steps) + 1):
        for i, j, lag in waits:
            starts[j] = max(starts[j], starts[i] + lag)
    settled = all(starts[j] >= starts[i] + lag for i, j, lag in waits)
    return settled and all(
        s + task.time(mode) <= cycle for s, (task, mode) in zip(starts, steps, strict=True)
    )


def least_station_cycle(problem, tasks):
    """Over every order and every choice of modes, for one station with a robot and whole times."""
    best = 10**4
    for order in permutations(tasks):
        if any(later.task in task.after for i, task in enumerate(order) for later in order[i:]):
            continue
        for modes in product(*([mode for mode in MODES if task.time(mode) is not None] for task in order)):
            steps = list(zip(order, modes, strict=True))
            if len({task.tool(mode) for task, mode in steps if mode != "human"}) <= (problem.max_tools or 99):
                while best and _can_repeat(steps, best - 1, problem.tool_change):
                    best = best // 2 if _can_repeat(steps, best // 2, problem.tool_change) else best - 1
    return best if best < 10**4 else math.inf


def least_cycle(problem):
    """Over every assignment of tasks and robots to stations; infinite if none works."""
    with_robot = cache(lambda tasks: least_station_cycle(problem, tasks))
    best = math.inf
    for places in product(range(problem.stations), repeat=len(problem.tasks)):
        at = {task.task: place for task, place in zip(problem.tasks, places, strict=True)}
        if any(at[name] > at[task.task] for task in problem.tasks for name in task.after):
            continue
        loads = [tuple(t for t in problem.tasks if at[t.task] == s) for s in range(problem.stations)]
        by_hand = [sum(math.inf if t.human is None else t.human for t in load) for load in loads]
        loads = [load for _, load in sorted(zip(by_hand, loads, strict=True), key=lambda pair: -pair[0])]
        alone = max(sorted(by_hand, reverse=True)[problem.robots :], default=0)
        if alone < best:
            best = min(best, max([alone, *map(with_robot, loads[: problem.robots])]))
    return best
