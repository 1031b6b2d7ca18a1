"""General-purpose optimizers on a layout problem, with their default settings.

Both get the same genes, the same objective, and cotwin's own repair, so that no rollout is lost on an
overlap. Without the repair nearly all their designs would be invalid.
"""

from collections.abc import Callable

import numpy as np
import optuna
from pymoo.config import Config
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize

from optimizer.layout.problem import LayoutProblem
from optimizer.layout.space import Genome

Config.warnings["not_compiled"] = False
optuna.logging.set_verbosity(optuna.logging.ERROR)


class Genes:
    """Named numbers and choices, and the repaired design that their values stand for."""

    def __init__(self, problem: LayoutProblem, seed: int) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed)
        space = problem.space
        bounds = zip(space.low[space.free].tolist(), space.high[space.free].tolist(), strict=True)
        self.numbers = {f"place{index}": span for index, span in enumerate(bounds)}
        self.choices = {f"step{step}": list(space.options[step]) for step in space.choices}

    def genome(self, values: dict) -> Genome:
        space = self._problem.space
        places = space.low.copy()
        places[space.free] = [values[name] for name in self.numbers]
        agents = tuple(
            int(values.get(f"step{step}", options[0])) for step, options in enumerate(space.options)
        )
        return self._problem.constraints.repaired(
            Genome(places, agents, space.written.priorities), self._random
        )


def pymoo_ga(problem: LayoutProblem, cost: Callable[[Genome], float], rollouts: int, seed: int) -> None:
    """pymoo's mixed-variable GA. Its population of 50 is cut to 12 where that would leave two generations."""
    genes = Genes(problem, seed)

    class Layout(ElementwiseProblem):
        def _evaluate(self, values, out, *_, **__):
            out["F"] = cost(genes.genome(values))

    variables = {name: Real(bounds=span) for name, span in genes.numbers.items()}
    variables |= {name: Choice(options=options) for name, options in genes.choices.items()}
    algorithm = MixedVariableGA(pop_size=50 if rollouts > 500 else 12)
    minimize(Layout(vars=variables, n_obj=1), algorithm, ("n_eval", rollouts), seed=seed)


def optuna_tpe(problem: LayoutProblem, cost: Callable[[Genome], float], rollouts: int, seed: int) -> None:
    """Optuna's tree-structured Parzen estimator."""
    genes = Genes(problem, seed)

    def objective(trial: optuna.Trial) -> float:
        values = {name: trial.suggest_float(name, *span) for name, span in genes.numbers.items()}
        values |= {name: trial.suggest_categorical(name, options) for name, options in genes.choices.items()}
        return cost(genes.genome(values))

    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, n_trials=rollouts)
