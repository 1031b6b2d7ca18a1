"""An allocation in words."""

from api.answers.common import Block, number
from api.wording import Table
from optimizer.allocate.result import AllocatedAction, AllocateResult
from userfiles.sheets import Value

COLUMNS = tuple(AllocatedAction.model_fields)
AGENT_NAMES = {
    "H": "worker",
    "R1": "arm 1",
    "R2": "arm 2",
    "C1": "worker with arm 1",
    "C2": "worker with arm 2",
    "J": "both arms",
}
_FIGURES = {
    "assembly_time": "Assembly time (s)",
    "capability": "Mean capability",
    "human_utilization": "Worker's utilisation (%)",
    "risk": "Mean risk",
    "tool_changes": "Tool changes",
}
_RISK_LEVELS = ("up to 2", "3 to 4", "5 to 6", "above 6")


def summary(result: AllocateResult) -> list[Block]:
    """The verdict, the comparison of the modes, and the tools."""
    proof = "which is optimal" if result.status == "optimal" else f"and none is below {result.bound:.4f}"
    weights = "time {:.3g}, capability {:.3g} and risk {:.3g}".format(*result.weights)
    if result.consistency_ratio is not None:
        weights += f" (AHP, consistency ratio {result.consistency_ratio:.2f})"
    columns = [column for column in result.comparison if not column.problem]
    rows = [
        [title, *(number(getattr(column, name)) for column in columns)] for name, title in _FIGURES.items()
    ]
    rows += [
        [f"Actions with a risk {level}", *(str((column.risk_levels or [])[index]) for column in columns)]
        for index, level in enumerate(_RISK_LEVELS)
    ]
    tools = [
        f"{arm} needs: {', '.join(needed) or 'no tool'}."
        + f" Need not be bought: {', '.join(result.tools_not_needed[arm])}."
        * bool(result.tools_not_needed[arm])
        for arm, needed in result.tools_needed.items()
        if needed or result.tools_not_needed[arm]
    ]
    return [
        f"In the mode {result.mode} the assembly takes {number(result.assembly_time)} s.",
        f"With the weights {weights}, its objective is {result.objective:.4f}, {proof}.",
        Table(["", *(column.mode for column in columns)], rows),
        *(column.problem for column in result.comparison if column.problem),
        *tools,
    ]


def details(result: AllocateResult) -> Table:
    """A row per action."""
    rows = [
        [
            str(index),
            own.action,
            own.agent,
            (own.tool or "") + " (change)" * bool(own.tool_changes),
            *map(number, (own.start, own.end, own.capability, own.risk)),
        ]
        for index, own in enumerate(result.actions, 1)
    ]
    return Table(
        ["No.", "Action", "Agent", "Tool", "Start (s)", "End (s)", "Capability", "Risk"], rows, labels=4
    )


def records(result: AllocateResult) -> list[dict[str, Value]]:
    """A row per action."""
    return [own.model_dump() | {"tool_changes": "; ".join(own.tool_changes)} for own in result.actions]
