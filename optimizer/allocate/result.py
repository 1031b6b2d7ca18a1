"""What an allocation takes and gives. The command line and the service use these models."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from optimizer.engine.answers import Answer, SearchOptions

Mode = Literal["1h1r", "multi-station", "flexible"]
_Weight = Annotated[float, Field(ge=0, le=1e9)]
_Judgement = Annotated[float, Field(ge=0.11, le=9)]


class AllocateOptions(SearchOptions):
    """Everything beside the actions on which the answer depends."""

    mode: Mode = "flexible"
    weights: tuple[_Weight, _Weight, _Weight] | None = Field(None, description="time, capability, risk")
    ahp: tuple[_Judgement, _Judgement, _Judgement] | None = Field(
        None, description="time over capability, time over risk, capability over risk"
    )
    anp: dict[str, Any] | None = Field(None, description="the fields of a file of ANP comparisons")
    tool_change: float | None = Field(None, ge=0, le=1e6, description="s; 15, or as measured in a cell")
    tools: dict[Literal["R1", "R2"], list[str]] = Field({}, description="the only tools that an arm may use")

    @model_validator(mode="after")
    def _one_way_to_weigh(self) -> Self:
        if self.weights and self.ahp:
            raise ValueError("both `weights` and `ahp` are given. Keep one.")
        if self.weights and not any(self.weights):
            raise ValueError("all three `weights` are zero. Give one a value.")
        return self


class AllocatedAction(BaseModel):
    """Who does an action, and when (s)."""

    action: str
    agent: str
    task: str
    subassembly: str | None
    start: float
    end: float
    capability: float
    risk: float
    tool: str | None
    tool_changes: list[str] = Field(description="the arms that have to change their tool for it")


class Figures(BaseModel):
    """Equations 14 to 17."""

    assembly_time: float | None = Field(None, description="s")
    capability: float | None = Field(None, description="mean ratio, 0 to 1")
    risk: float | None = Field(None, description="mean RULA score, with 0 for the arms' own actions")
    human_utilization: float | None = Field(None, description="% of the assembly time")
    risk_levels: list[int] | None = Field(None, description="actions with a risk up to 2, 4, 6, and above")
    tool_changes: int | None = None


class ModeFigures(Figures):
    """A column of the comparison. If the mode cannot be used, `problem` says why."""

    mode: Literal["manual"] | Mode
    optimal: bool = False
    problem: str | None = None


class AllocateResult(Figures, Answer):
    """The best allocation in the chosen mode, and how the other modes compare."""

    mode: Mode
    actions: list[AllocatedAction] = []
    objective: float | None = Field(None, description="the fitness of equation 10; lower is better")
    bound: float | None = Field(None, description="no allocation has a lower objective")
    weights: tuple[float, float, float]
    consistency_ratio: float | None = Field(None, description="of the AHP judgements; above 0.1 is poor")
    capability_ratios: dict[str, dict[str, float]] = Field(
        {}, description="by action type, where they were used"
    )
    tools_needed: dict[str, list[str]] = Field({}, description="by arm, the first to be mounted first")
    tools_not_needed: dict[str, list[str]] = {}
    comparison: list[ModeFigures] = []
    convergence: list[float] = Field([], description="the GA's best objective, by generation")
