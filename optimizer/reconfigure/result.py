"""What a reconfiguration takes and gives. The command line and the service use these models."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from optimizer.engine.answers import Answer, SearchOptions


class ReconfigureOptions(SearchOptions):
    """Everything beside the tasks on which the answer depends."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    max_human_tasks: int | None = Field(None, ge=0, description="those that only the worker can do count too")
    current: list[str] | None = Field(None, description="the tasks that the worker has now")
    order: dict[str, Annotated[float, Field(ge=0, le=1e9)]] = Field({}, description="quantities by part")
    choose: int | None = Field(None, ge=1, description="the point to write and replay; by default the knee")


class Handover(BaseModel):
    """A task that changes hands."""

    task: str
    to: Literal["human", "robot"]


class Allocation(BaseModel):
    """Times are in the table's unit, or in s from a cell."""

    cost: float
    makespan: float
    idle: float
    human_time: float
    robot_time: float
    human: list[str] = Field(description="the worker's tasks; the robot has the others")
    changes: list[Handover] | None = Field(
        None, description="against the current allocation, if that is known"
    )


class ReconfigureResult(Answer):
    """The allocations that no other beats on all three objectives, the cheapest first."""

    front: list[Allocation] = Field([])
    knee: int | None = Field(None, description="the suggested point, counted from 1")
    chosen: int | None = Field(None, description="the point that `cell` holds")
    current: Allocation | None = Field(None, description="the current allocation under this order")
    gap: float | None = Field(
        None, description="the most that the hypervolume is short of the true front's, 0 to 1"
    )
    tasks: list[str] = Field([], description="those that the order needs")
    max_human_tasks: int | None = None
