"""Random search over valid designs, which also makes the baseline."""

from collections.abc import Callable, Sequence

import numpy as np

from optimizer.layout.problem import LayoutProblem
from optimizer.layout.space import Genome
from twin.simulation import Estimate

_BATCH = 8
_REPEATS = 60  # draws in a row of known designs, after which the space counts as exhausted


class Novelty:
    """The designs that have been proposed, so that no rollout is spent twice."""

    def __init__(self) -> None:
        self._keys: set[int] = set()

    def admit(self, genome: Genome) -> bool:
        """True the first time that it sees the design."""
        size = len(self._keys)
        self._keys.add(genome.key())
        return len(self._keys) > size

    def draw(self, count: int, make: Callable[[], Genome]) -> list[Genome]:
        """Up to `count` new designs."""
        batch: list[Genome] = []
        repeats = 0
        while len(batch) < count and repeats < _REPEATS:
            if self.admit(genome := make()):
                batch.append(genome)
                repeats = 0
            else:
                repeats += 1
        return batch


class RandomSearch:
    """Proposes random valid designs, until `enough` of them could be run."""

    lookahead = 2

    def __init__(self, problem: LayoutProblem, random: np.random.Generator, enough: float = np.inf) -> None:
        self._constraints, self._random, self._missing = problem.constraints, random, enough
        self._novelty = Novelty()

    def ask(self, most: int) -> list[Genome]:
        """The next batch."""
        count = min(most, _BATCH) if self._missing > 0 else 0
        return self._novelty.draw(count, lambda: self._constraints.random(self._random))

    def tell(self, _: Sequence[Genome], outcomes: Sequence[Estimate]) -> None:
        """Only counts."""
        self._missing -= sum(outcome.kpis is not None for outcome in outcomes)
