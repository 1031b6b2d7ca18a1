"""The bodies of requests and responses."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from optimizer.layout.result import LayoutOptions, LayoutResult
from twin.results import Engine, Simulation

Status = Literal["queued", "running", "done", "failed", "cancelled"]


class SimulationRequest(BaseModel):
    """A cell to play as it is written."""

    model_config = ConfigDict(extra="forbid")

    cell: dict[str, Any] = Field(description="the fields of a cell file")
    engine: Engine = "pybullet"


class LayoutRequest(LayoutOptions):
    """A cell to optimise."""

    cell: dict[str, Any] = Field(description="the fields of a cell file")


class Accepted(BaseModel):
    """The job to ask after."""

    id: str


class Job(BaseModel):
    """A job's state. An infeasible answer is still `done`; see `result.feasible`."""

    id: str
    status: Status = "queued"
    progress: float = Field(0.0, description="from 0 to 1")
    result: LayoutResult | Simulation | None = Field(None, description="as `--json` prints it")
    error: str | None = Field(None, description="why it failed")


class FaultBody(BaseModel):
    """One thing wrong with a request."""

    field: str
    cause: str
    fix: str = ""


class ErrorBody(BaseModel):
    """The body of every error."""

    error: str
    faults: list[FaultBody] = []
