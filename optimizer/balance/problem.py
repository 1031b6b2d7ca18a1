"""A line to balance. Times are in any one unit."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from twin.cell.model import Name, Names, Number
from userfiles.errors import suggest

Mode = Literal["human", "robot", "collab"]
MODES: tuple[Mode, ...] = ("human", "robot", "collab")
MOST_TASKS, MOST_NAME = 3000, 200
LONGEST_TIME = 1e9

_Time = Annotated[Number, Field(ge=0, le=LONGEST_TIME)]


class LineTask(BaseModel):
    """One task, with its time for each way to do it. A missing time means "cannot"."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    task: Name
    human: _Time | None = None
    robot: _Time | None = None
    collab: _Time | None = Field(None, description="takes the worker and the robot")
    after: Names = Field((), description="the tasks that must be finished first")
    robot_tool: Name | None = Field(None, description="if missing, the robot's standard tool")
    collab_tool: Name | None = Field(None, description="if missing, the robot's standard tool")

    def time(self, mode: Mode) -> float | None:
        """None if it cannot be done that way."""
        return {"human": self.human, "robot": self.robot, "collab": self.collab}[mode]

    def tool(self, mode: Mode) -> str | None:
        """None for the worker alone, and for the standard tool."""
        return {"human": None, "robot": self.robot_tool, "collab": self.collab_tool}[mode]


class BalanceProblem(BaseModel):
    """Tasks for a row of stations, each with one worker and at most one robot.

    With `stations` the least cycle time is sought; with `cycle_time`, the fewest stations.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    tasks: tuple[LineTask, ...] = Field(min_length=1, max_length=MOST_TASKS)
    stations: int | None = Field(None, ge=1, le=MOST_TASKS)
    cycle_time: Annotated[Number, Field(gt=0, le=LONGEST_TIME * MOST_TASKS)] | None = None
    robots: int | None = Field(None, ge=0, le=MOST_TASKS, description="at most; if missing, one per station")
    tool_change: _Time = Field(0, description="the time that a robot takes to change its tool")
    max_tools: int | None = Field(None, ge=1, description="the most tool types at one station")

    @property
    def usable_robots(self) -> int:
        """As many as are allowed and could have a station and a task."""
        helped = sum(task.robot is not None or task.collab is not None for task in self.tasks)
        return min(helped, self.stations or helped, helped if self.robots is None else self.robots)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.stations is None) == (self.cycle_time is None):
            raise ValueError("give either `stations` or `cycle_time`, and the other one is minimised.")
        for _, _, cause, fix in task_faults(self.tasks):
            raise ValueError(f"{cause}. {fix}")
        return self


def task_faults(tasks: Sequence[LineTask]) -> Iterator[tuple[int, str, str, str]]:
    """What is wrong between the tasks: the task's index, the field, the cause and the fix."""
    index_of: dict[str, int] = {}
    for index, task in enumerate(tasks):
        if index_of.setdefault(task.task, index) != index:
            yield index, "task", f"there are two tasks called '{task.task}'", "Rename one of them."
        if all(task.time(mode) is None for mode in MODES):
            cause = f"nobody can do task '{task.task}'"
            yield index, "human", cause, "Give it a time for human, robot or collab."
    for index, task in enumerate(tasks):
        for name in task.after:
            if name not in index_of:
                fix = suggest(name, index_of) if len(tasks) <= 30 else "Check its name, or add the task."
                yield index, "after", f"task '{task.task}' comes after '{name}', which is not a task", fix
    try:
        TopologicalSorter({task.task: task.after for task in tasks}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        cause = f"these tasks wait for each other in a cycle: {' -> '.join(cycle)}"
        yield index_of[cycle[0]], "after", cause, "Remove one of these relations."
