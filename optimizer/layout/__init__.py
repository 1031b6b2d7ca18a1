"""Where things go and who does what (Cella et al.)."""

from optimizer.layout.result import LayoutOptions, LayoutResult
from optimizer.layout.solver import solve

__all__ = ["LayoutOptions", "LayoutResult", "solve"]
