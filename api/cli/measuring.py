"""`measure`: a cell as the table that an optimizer reads."""

from collections.abc import Callable
from pathlib import Path

import typer

from api.answers.common import number
from api.cli import terminal
from api.cli.answers import Output
from api.examples import find_file
from api.wording import Table
from optimizer.allocate import from_cell as allocate
from optimizer.allocate.capability import PUBLISHED
from optimizer.balance import from_cell as balance
from optimizer.engine.answers import Control
from optimizer.engine.workers import available_cores
from optimizer.reconfigure import from_cell as reconfigure
from optimizer.replenish import from_cell as replenish
from twin.cell.files import load_cell
from twin.cell.model import Cell
from userfiles.sheets import SUFFIXES, Value, check_suffix, write_sheet
from userfiles.text import check_output

Records = list[dict[str, Value]]

_TABLES: dict[str, Callable[[Cell, Control], Records]] = {
    "allocate": lambda cell, control: allocate.MeasuredCell(cell, PUBLISHED, control).records(),
    "balance": lambda cell, control: balance.MeasuredCell(cell, control).records(),
    "reconfigure": lambda cell, control: reconfigure.MeasuredCell(cell, control).records(),
    "replenish": lambda cell, control: replenish.MeasuredCell(
        cell, replenish.find_refills(cell, ()), None, control
    ).records(),
}
_NOT_PRINTED = ("task", "subassembly", "ruled_out", "parts", "current")


def measure(argument: str, kind: str, output: Output) -> None:
    """`--out` may name the file itself. Exits with 1 if the cell's cycle is needed and does not run."""
    path, out = find_file(argument), output.out
    cell = load_cell(path)
    files = [
        file
        for file in (output.export, out and (out if out.suffix.lower() in SUFFIXES else out / f"{kind}.csv"))
        if file
    ]
    for file in files:
        check_suffix(file)
        check_output(file, path)
    try:
        with terminal.announcing_compilation(), terminal.progress_bar() as show:
            records = _TABLES[kind](cell, Control(output.workers or available_cores(), show))
    except replenish.InfeasibleCellError as error:
        if output.as_json:
            terminal.say_json(
                {"table": kind, "rows": [], "problems": [own.model_dump() for own in error.args]}
            )
        else:
            terminal.say_problems(f"{cell.name} cannot be measured:", (own.message for own in error.args))
        raise typer.Exit(terminal.INFEASIBLE) from None
    for file in files:
        write_sheet(file, records)
    if output.as_json:
        terminal.say_json({"table": kind, "rows": records, "problems": []})
    else:
        _print(records, files)


def _print(records: Records, files: list[Path]) -> None:
    first, *others = records[0]
    shown = [
        name for name in others if name not in _NOT_PRINTED and any(row[name] is not None for row in records)
    ]
    words = [first, *(name for name in shown if any(isinstance(row[name], str) for row in records))]
    figures = [name for name in shown if name not in words]
    rows = [
        [
            *(str(row[name] or "") for name in words),
            *(number(None if row[name] is None else float(row[name] or 0)) for name in figures),
        ]
        for row in records
        if any(row[name] is not None for name in figures)
    ]
    terminal.say_table(Table([*words, *figures], rows, labels=len(words)))
    if count := sum(bool(row.get("ruled_out")) for row in records):
        terminal.say(f"In {count} rows an agent is ruled out; the column ruled_out of the file says why.")
    terminal.say(
        *[f"Wrote {file.resolve()}" for file in files] or ["Add --export FILE for a CSV or xlsx file."]
    )
