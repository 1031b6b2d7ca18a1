"""An open digital twin for assembly cells where people and Universal Robots arms work together.

The names in `__all__` are the whole Python interface. They load when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optimizer.allocate import AllocateResult
    from optimizer.allocate import solve as optimize_allocate
    from optimizer.balance import BalanceProblem, BalanceResult
    from optimizer.balance import solve as optimize_balance
    from optimizer.layout import LayoutResult
    from optimizer.layout import solve as optimize_layout
    from optimizer.reconfigure import ReconfigureResult
    from optimizer.reconfigure import solve as optimize_reconfigure
    from optimizer.replenish import ReplenishResult
    from optimizer.replenish import solve as optimize_replenish
    from twin.cell.files import load_cell, parse_cell, save_cell
    from twin.cell.model import Cell
    from twin.people.reroute import reroute
    from twin.people.result import RerouteResult
    from twin.results import Kpis, Problem, Simulation
    from twin.simulation import simulate
    from userfiles import InputError

__all__ = [
    "AllocateResult",
    "BalanceProblem",
    "BalanceResult",
    "Cell",
    "InputError",
    "Kpis",
    "LayoutResult",
    "Problem",
    "ReconfigureResult",
    "ReplenishResult",
    "RerouteResult",
    "Simulation",
    "load_cell",
    "optimize_allocate",
    "optimize_balance",
    "optimize_layout",
    "optimize_reconfigure",
    "optimize_replenish",
    "parse_cell",
    "reroute",
    "save_cell",
    "simulate",
]

_OPTIMIZERS = ("allocate", "balance", "layout", "reconfigure", "replenish")
_HOMES = {
    "BalanceProblem": "optimizer.balance",
    "Cell": "twin.cell.model",
    "InputError": "userfiles",
    **{f"{name.title()}Result": f"optimizer.{name}" for name in _OPTIMIZERS},
    **{f"optimize_{name}": f"optimizer.{name}:solve" for name in _OPTIMIZERS},
    "reroute": "twin.people.reroute",
    "RerouteResult": "twin.people.result",
    "simulate": "twin.simulation",
    **dict.fromkeys(("load_cell", "parse_cell", "save_cell"), "twin.cell.files"),
    **dict.fromkeys(("Kpis", "Problem", "Simulation"), "twin.results"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cotwin' has no attribute {name!r}")
    module, _, own_name = _HOMES[name].partition(":")
    return getattr(import_module(module), own_name or name)
