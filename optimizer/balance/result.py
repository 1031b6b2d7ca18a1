"""What a line balancing takes and gives. The command line and the service use these models."""

from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from optimizer.balance.problem import LONGEST_TIME, MOST_TASKS, Mode
from optimizer.engine.answers import Answer, SearchOptions


class BalanceOptions(SearchOptions):
    """Everything beside the tasks on which the answer depends. What is null is as the file says."""

    stations: int | None = Field(None, ge=1, le=MOST_TASKS, description="asks for the least cycle time")
    cycle_time: float | None = Field(None, gt=0, le=LONGEST_TIME, description="asks for the fewest stations")
    robots: int | None = Field(None, ge=0, le=MOST_TASKS, description="at most; by default one per station")
    tool_change: float | None = Field(None, ge=0, le=LONGEST_TIME, description="the time that one takes")
    max_tools: int | None = Field(None, ge=1, description="the most tool types at one station")
    evaluations: int | None = Field(None, ge=1, le=10**9, description="the search's budget, in offspring")
    robot_table: bool = Field(False, description="also solve with each smaller number of robots")
    replay_station: int | None = Field(None, ge=1, description="from a cell; by default the busiest")

    @model_validator(mode="after")
    def _asks_one_question(self) -> Self:
        if self.stations and self.cycle_time:
            raise ValueError("stations and a cycle time are both given. Give one; the other is minimised.")
        return self


class ScheduledTask(BaseModel):
    """Where, how and when a task is done. Times count from the start of the station's cycle."""

    task: str
    station: int = Field(description="from 1")
    mode: Mode
    start: float
    end: float
    tool: str | None = Field(None, description="null for the worker alone, and for the standard tool")


class ToolChange(BaseModel):
    """A robot's change of tool. What lies beyond the cycle time falls at the start of the next cycle."""

    tool: str | None = Field(description="the one that it takes")
    start: float
    end: float


class StationLoad(BaseModel):
    """How a station spends its cycle."""

    station: int
    has_robot: bool
    finish: float = Field(description="when its last task ends")
    worker_busy: float
    robot_busy: float = Field(description="with tool changes")
    tool_changes: list[ToolChange]


class RobotRow(BaseModel):
    """The best answer with at most so many robots; null where there is none."""

    robots: int
    cycle_time: float | None
    stations: int | None
    bound: float | None
    saving: float | None = Field(description="in what is minimised, against the row before")


class BalanceResult(Answer):
    """A balanced line that the checker has passed, or the reason why there is none."""

    minimised: Literal["cycle_time", "stations"]
    cycle_time: float | None = None
    stations: int | None = None
    robots: int | None = Field(None, description="how many are placed")
    bound: float | None = Field(None, description="what is minimised cannot be less than this")
    gap: float | None = Field(None, description="(answer - bound) / answer")
    tasks: list[ScheduledTask] = Field([], description="by station and start")
    loads: list[StationLoad] = Field([], description="by station")
    robot_table: list[RobotRow] | None = None
    after: dict[str, list[str]] = Field({}, description="each task's predecessors, as they were given")
    tool_change: float | None = Field(None, description="the time that was taken for one")
    evaluations: int = 0
    replayed_station: int | None = Field(None, description="the station that `cell` holds")
