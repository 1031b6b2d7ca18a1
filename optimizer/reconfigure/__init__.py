"""Shares an order's tasks between a worker and a robot: cost, makespan and idle time (Zhu et al.)."""

from optimizer.reconfigure.result import ReconfigureResult
from optimizer.reconfigure.solver import solve

__all__ = ["ReconfigureResult", "solve"]
