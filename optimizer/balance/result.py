"""What a line balancing takes and gives. The command line and the service use these models."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from optimizer.balance.problem import Mode

MethodName = Literal["auto", "paper"]


class BalanceOptions(BaseModel):
    """Everything beside the problem on which the answer depends."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    method: MethodName = "auto"
    seed: int = Field(0, ge=0)
    evaluations: int | None = Field(None, ge=1, le=10**9, description="the search's budget, in offspring")
    time_limit: float | None = Field(None, gt=0, description="s")
    robot_table: bool = Field(False, description="also solve with each smaller number of robots")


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
    saving: float | None = Field(description="in what is minimised, against one robot fewer")


class BalanceResult(BaseModel):
    """A balanced line that the checker has passed, or the reason why there is none."""

    feasible: bool
    reason: str | None = Field(None, description="why it is not feasible")
    minimised: Literal["cycle_time", "stations"]
    cycle_time: float | None = None
    stations: int | None = None
    robots: int | None = Field(None, description="how many are placed")
    bound: float | None = Field(None, description="what is minimised cannot be less than this")
    gap: float | None = Field(None, description="(answer - bound) / answer")
    optimal: bool = Field(False, description="whether the answer meets the bound")
    tasks: list[ScheduledTask] = []
    loads: list[StationLoad] = []
    robot_table: list[RobotRow] | None = None
    method: MethodName
    seed: int
    evaluations: int
    search_seconds: float
    interrupted: bool = Field(description="whether it was stopped before its budget was spent")
