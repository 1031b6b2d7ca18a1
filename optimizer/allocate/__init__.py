"""Shares a sequence of actions among a worker and one or two arms (Liau and Ryu 2022)."""

from optimizer.allocate.result import AllocateResult
from optimizer.allocate.solver import solve

__all__ = ["AllocateResult", "solve"]
