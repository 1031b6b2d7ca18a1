"""`paper`: NSGA-II with the penalty of equation 10 and the settings of section 5."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from optimizer.engine.control import Budget
from optimizer.reconfigure.exact import undominated
from optimizer.reconfigure.tasks import Choices, Genes

POPULATION, GENERATIONS = 50, 20
_MASS = 100.0  # times what the worker's free tasks cost and take, if there are too many

Config.warnings["not_compiled"] = False


class _Problem(Problem):  # type: ignore[misc]
    def __init__(self, choices: Choices) -> None:
        super().__init__(n_var=len(choices.free), n_obj=3, xl=0, xu=1, vtype=bool)
        self._choices = choices

    def _evaluate(self, genes: Genes, out: dict[str, Any], *_: Any, **__: Any) -> None:
        totals, is_over = self._choices.totals(genes), genes.sum(axis=1, keepdims=True) > self._choices.room
        out["F"] = self._choices.objectives(
            totals + (_MASS - 1) * is_over * (genes @ self._choices.human_shares)
        )


def paper_front(
    choices: Choices,
    seed: int,
    budget: Budget,
    population: int = POPULATION,
    generations: float = GENERATIONS,
) -> Genes:
    """The last generation's first rank, without those over the limit. That may leave none."""
    genes: Genes
    if len(choices.free) < 2:  # there is nowhere to cut
        genes = np.tri(len(choices.free) + 1, len(choices.free), -1, dtype=bool)
    else:
        operators = {"crossover": SinglePointCrossover(), "mutation": BitflipMutation()}
        algorithm = NSGA2(population, BinaryRandomSampling(), **operators)
        algorithm.setup(_Problem(choices), termination=("n_gen", min(generations + 1, 10**9)), seed=seed)
        algorithm.next()
        while algorithm.has_next() and not budget.is_over():
            algorithm.next()
        genes = algorithm.pop.get("X").astype(bool)
    genes = genes[genes.sum(axis=1) <= choices.room]
    return genes[undominated(choices.objectives(choices.totals(genes)))] if len(genes) else genes
