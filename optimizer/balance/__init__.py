"""Which station does each task, and who: worker, robot or both (Ma'ruf and Budhiarti)."""

from optimizer.balance.problem import BalanceProblem
from optimizer.balance.result import BalanceResult
from optimizer.balance.solver import solve

__all__ = ["BalanceProblem", "BalanceResult", "solve"]
