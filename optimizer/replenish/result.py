"""What a replenishment takes and gives. The command line and the service use these models."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from optimizer.engine.answers import Answer, SearchOptions

MOST_UNITS, MOST_MATERIALS = 100_000, 200
_Amount = Annotated[float, Field(ge=0, le=1e9)]


class Material(BaseModel):
    """Something that a station uses up and the worker refills."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    name: str = Field(min_length=1, max_length=200)
    capacity: float = Field(gt=0, le=1e9)
    use: _Amount = Field(1.0, description="per unit, which is per slot")
    stock: _Amount | None = Field(None, description="at the start; by default full")
    trip_time: float | None = Field(None, gt=0, le=1e9, description="s; by default one whole slot")
    station: str | None = Field(None, max_length=200)

    @model_validator(mode="after")
    def _stock_fits(self) -> Self:
        if (self.stock or 0) > self.capacity:
            raise ValueError(f"a stock of {self.stock:g} is more than the capacity of {self.capacity:g}.")
        return self

    @property
    def label(self) -> str:
        """Its name, told apart from the same at another station."""
        return f"{self.station}/{self.name}" if self.station else self.name


class ReplenishOptions(SearchOptions):
    """Everything beside a table or a cell on which the answer depends."""

    units: int = Field(ge=1, le=MOST_UNITS, description="to build; each takes one slot")
    materials: list[Material] = Field([], max_length=MOST_MATERIALS, description="or capacities by name")
    slot: float | None = Field(None, gt=0, le=1e6, description="s; by default 30, or the cell's cycle")
    margin: int = Field(0, ge=0, le=MOST_UNITS, description="slots' worth of stock that must always be left")
    late: _Amount | None = Field(
        None, description="s by which a trip is late on average; by default slot / 5"
    )
    done: int = Field(0, ge=0, description="units that are built already")
    stock: dict[str, _Amount] = Field({}, description="by material, what is there now")

    @field_validator("materials", mode="before")
    @classmethod
    def _from_capacities(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return [
                {"name": name} | (own if isinstance(own, dict) else {"capacity": own})
                for name, own in value.items()
            ]
        return value

    @model_validator(mode="after")
    def _something_is_left(self) -> Self:
        if self.done >= self.units:
            raise ValueError(f"`done` must be less than the {self.units} `units` of the whole order.")
        return self


class Trip(BaseModel):
    """A refill. Times are in s from the start of slot 1."""

    slot: int = Field(description="counted from 1; the material is full by its end")
    material: str
    station: str | None
    leave: float = Field(description="when the worker sets out")
    amount: float = Field(description="how much to bring")
    cue: str = Field(description="what to tell the worker then")


class MarginRisk(BaseModel):
    """What a margin costs and buys; null if it cannot be kept."""

    margin: int
    trips: int | None
    starving_chance: float | None


class Generation(BaseModel):
    """The paper's fitness, of which more is better, and its entropy (equations 9 and 12)."""

    best: float
    mean: float
    entropy: float


class ReplenishResult(Answer):
    """The fewest trips that were found."""

    trips: int | None = None
    bound: int | None = Field(None, description="no schedule has fewer trips")
    schedule: list[Trip] = Field([])
    units: int
    done: int
    margin: int
    slot: float | None = Field(None, description="s")
    materials: list[Material] = Field([], description="as planned for, with what the twin measured")
    late: float | None = Field(None, description="s; the mean of the delays behind `starving_chance`")
    starving_chance: float | None = Field(None, description="of at least one stop in the whole order, 0 to 1")
    margins: list[MarginRisk] = Field([], description="this margin and the next two")
    convergence: list[Generation] = Field([], description="for the method `paper`")
    replayed_slots: tuple[int, int] | None = Field(None, description="the first and last that `cell` holds")
