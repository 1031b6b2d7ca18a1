"""A reconfiguration in words."""

from api.answers.common import Block, number
from api.wording import Table
from optimizer.reconfigure.result import Allocation, ReconfigureResult
from userfiles.sheets import Value

COLUMNS = (
    "point",
    "cost",
    "makespan",
    "idle",
    "human_time",
    "robot_time",
    "human",
    "to_human",
    "to_robot",
    "knee",
)
_MOST_NAMES = 12


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more} more" * (more > 0) or "none"


def _given(point: Allocation, to: str) -> list[str]:
    return [change.task for change in point.changes or () if change.to == to]


def _figures(point: Allocation) -> str:
    return f"cost {number(point.cost)}, makespan {number(point.makespan)}, idle time {number(point.idle)}"


def summary(result: ReconfigureResult) -> list[Block]:
    """How sure the front is, and the chosen point."""
    proof = f"Its hypervolume is within {100 * (result.gap or 0):.1f} % of the true front's."
    lines = [
        f"The front has {len(result.front)} points. "
        + ("It is exact." if result.status == "optimal" else proof)
    ]
    if result.current:
        count, limit = len(result.current.human), result.max_human_tasks
        over = f" It gives the worker {count} tasks, which is over the limit." * (
            limit is not None and count > limit
        )
        lines.append(f"The current allocation has {_figures(result.current)}.{over}")
    for index in dict.fromkeys(filter(None, (result.knee, result.chosen))):
        point = result.front[index - 1]
        verdict = "Suggested (the knee)" if index == result.knee else "Chosen"
        lines.append(f"{verdict}: point {index}, with {_figures(point)}.")
        lines.append(f"The worker then has: {_listed(point.human)}.")
        if point.changes is not None:
            human, robot = (_listed(_given(point, side)) for side in ("human", "robot"))
            lines.append(f"To the worker go: {human}. To the robot go: {robot}.")
    return [*lines, *["The twin played one unit of that point."] * bool(result.replay)]


def details(result: ReconfigureResult) -> Table:
    """A row per point: the worker's tasks, or what changes hands if the current allocation is known."""
    is_change = result.front[0].changes is not None
    rows = [
        [
            f"{index}{' (knee)' * (index == result.knee)}",
            *(
                [_listed(_given(point, to)) for to in ("human", "robot")]
                if is_change
                else [_listed(point.human)]
            ),
            *map(number, (point.cost, point.makespan, point.idle)),
        ]
        for index, point in enumerate(result.front, 1)
    ]
    words = ["To the worker", "To the robot"] if is_change else ["The worker's tasks"]
    return Table(["Point", *words, "Cost", "Makespan", "Idle"], rows, labels=1 + len(words))


def records(result: ReconfigureResult) -> list[dict[str, Value]]:
    """A row per point."""
    return [
        point.model_dump()
        | {f"to_{side}": "; ".join(_given(point, side)) for side in ("human", "robot")}
        | {"point": index, "human": "; ".join(point.human), "knee": "yes" * (index == result.knee)}
        for index, point in enumerate(result.front, 1)
    ]
