"""One number from the KPIs: their weighted z-scores against random designs (Cella et al., 3a)."""

from collections.abc import Sequence
from statistics import fmean, pstdev

from twin.cell.model import Cell, Objective
from twin.results import Kpis

Fitness = tuple[float, float]  # the violation, then the objective; lower is better

# Where the random designs all but agree on a KPI, a z-score would blow its noise up.
_LEAST_SPREAD = 0.02  # of the mean
_SPREAD_OF_FEW = 0.1  # of the mean, with fewer than three designs to go by


def as_cost(name: str, value: float) -> float:
    """The KPI turned so that lower is better."""
    if name == "manipulability":
        return 1 / max(value, 1e-6)
    return -value if name == "min_separation" else value


def applicable_kpis(cell: Cell) -> list[str]:
    """The KPIs that have a value in this cell."""
    has_worker, has_arm = (any(getattr(agent, kind) for agent in cell.agents) for kind in ("human", "robot"))
    needs = {"owas": has_worker, "manipulability": has_arm, "min_separation": has_worker and has_arm}
    return [name for name in Objective.model_fields if needs.get(name, True)]


def traded_kpis(cell: Cell) -> list[str]:
    """Those of a trade-off front: the weighted ones, or if that is only one, the usual ones too."""
    weighted = [name for name in applicable_kpis(cell) if getattr(cell.objective, name)]
    usual = [name for name in applicable_kpis(cell) if name != "min_separation" or name in weighted]
    return weighted if len(weighted) > 1 else usual


class Scorer:
    """The objective. Without a baseline, the first design that it scores sets the scale."""

    def __init__(self, objective: Objective, baseline: Sequence[Kpis]) -> None:
        self.weights: dict[str, float] = {name: weight for name, weight in objective if weight}
        self._scales: dict[str, tuple[float, float]] | None = None
        if baseline:
            self._scales = self._fit(baseline)

    def __call__(self, kpis: Kpis) -> float:
        """0 for the average random design; -1 is one standard deviation better on every KPI."""
        if self._scales is None:
            self._scales = self._fit([kpis])
        total = sum(
            self.weights[name] * (as_cost(name, getattr(kpis, name)) - mean) / spread
            for name, (mean, spread) in self._scales.items()
        )
        return total / sum(self.weights.values())

    def _fit(self, designs: Sequence[Kpis]) -> dict[str, tuple[float, float]]:
        scales = {}
        for name in self.weights:
            if getattr(designs[0], name) is not None:
                costs = [as_cost(name, getattr(kpis, name)) for kpis in designs]
                least = _LEAST_SPREAD if len(costs) > 2 else _SPREAD_OF_FEW
                scales[name] = fmean(costs), max(pstdev(costs), least * abs(fmean(costs)), 1e-9)
        return scales
