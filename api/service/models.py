"""The bodies of responses."""

from typing import Literal

from pydantic import BaseModel, Field

from optimizer.allocate import AllocateResult
from optimizer.balance import BalanceResult
from optimizer.layout import LayoutResult
from optimizer.reconfigure import ReconfigureResult
from optimizer.replenish import ReplenishResult
from twin.results import Simulation

Status = Literal["queued", "running", "done", "failed", "cancelled"]
Result = LayoutResult | Simulation | ReplenishResult | ReconfigureResult | AllocateResult | BalanceResult


class Accepted(BaseModel):
    """The job to ask after."""

    id: str


class Job(BaseModel):
    """A job's state. An infeasible answer is still `done`; see `result.feasible`."""

    id: str
    status: Status = "queued"
    progress: float = Field(0.0, description="from 0 to 1")
    result: Result | None = Field(None, description="as `--json` prints it")
    error: str | None = Field(None, description="why it failed")


class FaultBody(BaseModel):
    """One thing wrong with a request."""

    field: str
    cause: str
    fix: str = ""
    line: int | None = Field(None, description="in a table, whose header is line 1")


class ErrorBody(BaseModel):
    """The body of every error."""

    error: str
    faults: list[FaultBody] = []
