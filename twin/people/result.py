"""What a reroute takes and gives."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_serializer

from twin.cell.files import cell_data
from twin.cell.model import Cell
from twin.results import Kpis, Problem, ZoneEntry


class RerouteOptions(BaseModel):
    """Everything beside the cell, the recordings and the history on which the answer depends."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    sensor: str | None = Field(None, description="that made the recordings; by default the only one")
    threshold: float = Field(
        0.005, gt=0, le=1, description="the share of the time from which a place is avoided"
    )
    holdout: float = Field(0.3, ge=0.05, le=0.9, description="the share of the recordings that is judged on")
    max_zones: int = Field(6, ge=1, le=40)
    max_detour: float = Field(0.1, ge=0, description="the share by which the cycle should grow at most")
    entry_speed: float = Field(0.1, ge=0.005, le=5, description="m/s in a zone that an arm has to enter")
    half_life: float | None = Field(
        None, gt=0, description="hours of watching; by default the history's, or 40"
    )


class LearntZone(BaseModel):
    """A keep-out box, as the cell has it."""

    name: str
    size: tuple[float, float, float]
    at: tuple[float, float, float]
    occupancy: float = Field(description="the highest share of the time of a place in it")
    phases: tuple[float, float] = Field(description="the part of the cycle in which somebody is there")


class Encounter(BaseModel):
    """One cell against the held-out stretch."""

    cycle_time: float | None = Field(
        description="s: the guarded one if the cell has `safety`, else the free one"
    )
    free_cycle_time: float = Field(description="s in PyBullet, with no slow-down for safety")
    guarded_cycle_time: float | None = Field(
        description="s when slowing for the recorded people; null if it never ends"
    )
    interference: float = Field(description="m³ that arms and people take up both at once, on average")
    frequency: float = Field(description="contacts per hour in PyBullet, with no slow-down")
    min_separation: float | None = Field(
        description="m to the recorded people in that replay; null beyond 1 m"
    )
    kpis: Kpis = Field(description="with the simulated workers, and no slow-down")


class RouteRule(BaseModel):
    """`ranges` has, for each quantity, the value that it is above and the one that it is at most."""

    ranges: dict[str, tuple[float | None, float | None]]
    route: str


class Routing(BaseModel):
    """The rules for the running cell. Shares are of situations in the held-out stretch."""

    rules: list[RouteRule]
    motions: int
    detours: int = Field(description="the motions whose detour differs from the direct route")
    shares: dict[str, float]
    too_bold: float = Field(description="a safer route would have been right")
    too_bold_by_distance: float = Field(description="the same for the distance check alone")
    too_cautious: float


class RerouteResult(BaseModel):
    """If it is not feasible, `after` and `cell` are null and `problems` says why."""

    feasible: bool
    zones: list[LearntZone] = []
    before: Encounter | None = None
    after: Encounter | None = None
    margin: float | None = Field(None, description="m by which the tree's boxes were grown")
    recall: float | None = Field(
        None, description="of the held-out time and volume within reach, the share in the zones"
    )
    volume: float | None = Field(None, description="m³ within reach that the zones take")
    volume_share: float | None = None
    learnt_seconds: float = Field(description="after ageing")
    held_out_seconds: float
    entries: list[ZoneEntry] = Field([], description="where an arm has to enter a zone")
    routing: Routing | None = None
    problems: list[Problem] = []
    notes: list[str] = []
    cell: Cell | None = Field(None, description="as it was, with the zones in its `keep_out`")

    @field_serializer("cell")
    def _as_written(self, cell: Cell | None) -> dict[str, Any] | None:
        return cell_data(cell) if cell else None
