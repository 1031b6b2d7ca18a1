"""The bodies of requests. Each can check itself quickly, and run itself in a job's process."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from pydantic import BaseModel, ConfigDict, Field

from optimizer.allocate import solver as allocate
from optimizer.allocate.result import AllocateOptions
from optimizer.balance import solver as balance
from optimizer.balance.result import BalanceOptions
from optimizer.engine.answers import Control, Source
from optimizer.layout.result import LayoutOptions
from optimizer.layout.solver import run_layout
from optimizer.reconfigure import solver as reconfigure
from optimizer.reconfigure.result import ReconfigureOptions
from optimizer.replenish import solver as replenish
from optimizer.replenish.result import ReplenishOptions
from twin.cell.files import parse_cell
from twin.cell.model import Cell
from twin.results import Engine
from twin.simulation import simulate
from userfiles import Fault, InputError
from userfiles.sheets import Sheets, sheets_of_records, sheets_of_text

_CELL = "the fields of a cell file"


class Request(Protocol):
    """What a job is made from."""

    def check(self) -> None:
        """Raises InputError."""

    def run(self, control: Control) -> Any:
        """The result, as `--json` prints it."""


@contextmanager
def _within(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(f, field=f"{name}.{f.field}".rstrip(".")) for f in error.faults)) from None


def _parsed(cell: dict[str, Any]) -> Cell:
    with _within("cell"):
        return parse_cell(cell)


class SimulationRequest(BaseModel):
    """A cell to play as it is written."""

    model_config = ConfigDict(extra="forbid")

    cell: dict[str, Any] = Field(description=_CELL)
    engine: Engine = "pybullet"

    def check(self) -> None:
        _parsed(self.cell)

    def run(self, _: Control) -> Any:
        return simulate(_parsed(self.cell), engine=self.engine)


class LayoutRequest(LayoutOptions):
    """A cell to optimise."""

    cell: dict[str, Any] = Field(description=_CELL)

    def check(self) -> None:
        _parsed(self.cell)

    def run(self, control: Control) -> Any:
        return run_layout(_parsed(self.cell), self, report=control.report).result


class TableOrCell(BaseModel):
    """The input of the optimizers that take either."""

    table: list[dict[str, Any]] | str | None = Field(None, description="its rows by column, or CSV text")
    cell: dict[str, Any] | None = Field(None, description=_CELL)

    def sheets(self) -> Sheets | None:
        """The table, if there is one. Its faults name it as their file."""
        if self.table is None:
            return None
        with _within("table"):
            own = (
                sheets_of_text(self.table.lstrip("\ufeff"))
                if isinstance(self.table, str)
                else sheets_of_records(self.table)
            )
        return own._replace(file="table")

    def source(self) -> Source:
        """The one of the two that is given."""
        if (self.table is None) == (self.cell is None):
            raise InputError(
                Fault("there must be one input", "Send either `table` or `cell`.", field="table")
            )
        return self.sheets() or _parsed(self.cell or {})


class ReplenishRequest(ReplenishOptions, TableOrCell):
    """Materials to refill: from `materials`, a table or a cell."""

    def _source(self) -> Source | None:
        return None if self.table is None and self.cell is None else self.source()

    def check(self) -> None:
        replenish.check(self._source(), self)

    def run(self, control: Control) -> Any:
        return replenish.run(self._source(), self, control).result


class ReconfigureRequest(ReconfigureOptions, TableOrCell):
    """Tasks to share. With both a table and a cell, the table's answer is replayed in the cell."""

    def _inputs(self) -> tuple[Source, Cell | None]:
        sheets = self.sheets()
        return (sheets, _parsed(self.cell)) if sheets and self.cell is not None else (self.source(), None)

    def check(self) -> None:
        source, stage = self._inputs()
        reconfigure.check(source, self, stage)

    def run(self, control: Control) -> Any:
        source, stage = self._inputs()
        return reconfigure.run(source, self, control, stage).result


class AllocateRequest(AllocateOptions, TableOrCell):
    """Actions to allocate."""

    def check(self) -> None:
        allocate.check(self.source(), self)

    def run(self, control: Control) -> Any:
        return allocate.run(self.source(), self, control).result


class BalanceRequest(BalanceOptions, TableOrCell):
    """A line's tasks. As text, `table` may also be an .IN2, .alb or Weckenborg file."""

    def check(self) -> None:
        balance.check(self.source(), self)

    def run(self, control: Control) -> Any:
        return balance.run(self.source(), self, control).result
