"""When a worker should refill which material, so that the robot never runs out (Xuan et al. 2023)."""

from optimizer.replenish.result import ReplenishResult
from optimizer.replenish.solver import solve

__all__ = ["ReplenishResult", "solve"]
