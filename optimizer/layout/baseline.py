"""The yardstick: random valid designs that can be run."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from optimizer.engine.control import Budget
from optimizer.engine.loop import run_search
from optimizer.engine.workers import Workers
from optimizer.layout.problem import LayoutProblem, estimate
from optimizer.layout.record import KPI_NAMES
from optimizer.layout.sampling import RandomSearch
from optimizer.layout.space import Genome
from twin.simulation import Estimate

SIZE = 124
MOST_ROLLOUTS = 4 * SIZE


class Baseline:
    """Up to `SIZE` designs with their KPIs from the fast engine. The cell's limits do not apply."""

    def __init__(self) -> None:
        self.genomes: list[Genome] = []
        self.estimates: list[Estimate] = []

    def draw(
        self,
        problem: LayoutProblem,
        workers: Workers[LayoutProblem],
        random: np.random.Generator,
        budget: Budget,
        report: Callable[[float], None] = lambda _: None,
    ) -> None:
        """Rolls out random designs until there are enough. `report` gets the share that is done."""

        def observe(genomes: Sequence[Genome], outcomes: Sequence[Estimate]) -> None:
            for genome, outcome in zip(genomes, outcomes, strict=True):
                if outcome.kpis and len(self.genomes) < SIZE:
                    self.genomes.append(genome)
                    self.estimates.append(outcome)
            report(len(self.genomes) / SIZE)

        evaluate = partial(workers.submit, partial(estimate, separation=True))
        run_search(RandomSearch(problem, random, SIZE), evaluate, budget, observe)

    def values(self, name: str) -> list[float]:
        """One KPI over the designs; empty if it does not apply."""
        values = (getattr(outcome.kpis, name) for outcome in self.estimates)
        return [value for value in values if value is not None]

    def median_designs(self) -> dict[str, int]:
        """By KPI, the position of the design that has its (lower) median."""
        return {
            name: int(np.argsort(values, kind="stable")[(len(values) - 1) // 2])
            for name in KPI_NAMES
            if (values := self.values(name))
        }
