"""Choosing parents and operators. Lower fitness is better."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def boltzmann_probabilities(fitness: Sequence[float], pressure: float) -> NDArray[np.float64]:
    """exp(-pressure f / mean f), normalised (Cella et al., equation 7).

    The values are first shifted so that the best is zero: z-scores have a mean near zero or below,
    which would reverse the selection. An infinite value is never chosen, unless all are.
    """
    values = np.array(fitness, dtype=float)
    finite = np.isfinite(values)
    if not finite.any():
        return np.full(len(values), 1 / len(values))
    shifted = values[finite] - values[finite].min()
    weights = np.zeros(len(values))
    weights[finite] = np.exp(-pressure * shifted / (shifted.mean() or 1.0))
    return np.asarray(weights / weights.sum())


class OperatorWheel:
    """Draws operators in proportion to their prior weight and their recent rate of success."""

    _MEMORY = 0.99  # per use
    _PRIOR_TRIES, _PRIOR_WINS = 8.0, 2.0

    def __init__(self, weights: dict[str, float]) -> None:
        self._weights = {name: weight for name, weight in weights.items() if weight}
        self._tries = dict.fromkeys(self._weights, 0.0)
        self._wins = dict.fromkeys(self._weights, 0.0)

    def draw(self, random: np.random.Generator) -> str:
        """The name of an operator."""
        shares = [
            weight * (self._wins[name] + self._PRIOR_WINS) / (self._tries[name] + self._PRIOR_TRIES)
            for name, weight in self._weights.items()
        ]
        mark = random.random() * sum(shares)
        for name, share in zip(self._weights, shares, strict=True):
            if (mark := mark - share) <= 0:
                return name
        return name

    def record(self, name: str, success: bool) -> None:
        """Notes how a use turned out; names that are not on the wheel are ignored."""
        if name in self._tries:
            self._tries[name] = self._MEMORY * self._tries[name] + 1
            self._wins[name] = self._MEMORY * self._wins[name] + success
