"""What a search has seen: the finalists, the course it took, and why designs failed."""

import math
from array import array
from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

from optimizer.layout.objective import Scorer
from optimizer.layout.space import Genome
from twin.results import Kpis
from twin.simulation import Estimate

KPI_NAMES = ("cycle_time", "owas", "manipulability", "footprint", "min_separation")
_FINALISTS = 6
_MOST_SAMPLES = 4000


class Found(NamedTuple):
    """A feasible design, with the fast engine's KPIs and the rollout that found it."""

    objective: float
    rollout: int
    genome: Genome
    kpis: Kpis


class Record:
    """Its size does not grow with the search.

    Attributes:
        improvements: Each design that was the best when it was found.
        nearest_miss: The infeasible design that came closest, and what the twin said of it.
        samples: By KPI, its values over an even selection of the feasible designs.
    """

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self.rollouts = self.feasible = 0
        self.improvements: list[Found] = []
        self.nearest_miss: tuple[Genome, Estimate] | None = None
        self.samples = {name: array("d") for name in KPI_NAMES}
        self._stride = 1
        self._leaders: list[Found] = []

    def add(self, genomes: Sequence[Genome], outcomes: Sequence[Estimate]) -> None:
        """Notes a batch."""
        for genome, outcome in zip(genomes, outcomes, strict=True):
            self.rollouts += 1
            if outcome.violation or not outcome.kpis:
                if not self.nearest_miss or outcome.violation < self.nearest_miss[1].violation:
                    self.nearest_miss = genome, outcome
                continue
            self._sample(outcome.kpis)
            found = Found(self._scorer(outcome.kpis), self.rollouts, genome, outcome.kpis)
            if found.objective < (self.best.objective if self.best else math.inf):
                self.improvements.append(found)
            insort(self._leaders, found, key=lambda leader: leader.objective)
            del self._leaders[_FINALISTS:]

    @property
    def best(self) -> Found | None:
        """The best so far."""
        return self.improvements[-1] if self.improvements else None

    def finalists(self) -> list[Found]:
        """The best few, then ever older ones in case those share a fault that only PyBullet sees."""
        backwards = self.improvements[::-1]
        older = [
            backwards[age] for age in (2, 4, 8, 16, 32, 64, len(backwards) - 1) if 0 <= age < len(backwards)
        ]
        unique = {found.rollout: found for found in self._leaders + older}
        return sorted(unique.values(), key=lambda found: found.objective)

    def _sample(self, kpis: Kpis) -> None:
        self.feasible += 1
        if self.feasible % self._stride == 0:
            for name, values in self.samples.items():
                if (value := getattr(kpis, name)) is not None:
                    values.append(value)
            if len(self.samples["cycle_time"]) >= _MOST_SAMPLES:
                self.samples = {name: values[1::2] for name, values in self.samples.items()}
                self._stride *= 2
