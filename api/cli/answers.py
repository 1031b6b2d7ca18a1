"""What the optimizers that take a table or a cell share: their files, their output and their status."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import typer

from api.answers.common import Block, replay_blocks, search_line
from api.cli import terminal
from api.wording import Table
from optimizer.engine.answers import Answer, Control, Solved
from optimizer.engine.workers import available_cores
from twin.cell.files import save_cell
from userfiles import InputError
from userfiles.sheets import Value, check_suffix, write_sheet
from userfiles.text import check_output, write_text

_MOST_ROWS = 50  # of the details that are printed
_FILES = ("report.html", "result.csv", "cell.yaml")


class Output(NamedTuple):
    """The flags that say how a job is run and where its answer goes."""

    out: Path | None
    export: Path | None
    workers: int | None
    as_json: bool


class Words(Protocol):
    """A module of `api.answers`."""

    @property
    def COLUMNS(self) -> Sequence[str]:  # noqa: N802
        """Of its spreadsheet."""

    def summary(self, result: Any) -> list[Block]:
        """What matters most."""

    def details(self, result: Any) -> Table:
        """The answer in full."""

    def records(self, result: Any) -> list[dict[str, Value]]:
        """The same for a spreadsheet."""


class Presentation(NamedTuple):
    """How a feasible answer is shown: in words, as its report's sections, and on further pages by file."""

    words: Words
    sections: Callable[[Any], list[str]]
    pages: tuple[tuple[str, Callable[[str, Any], str]], ...] = ()


@contextmanager
def naming_flags(flags: dict[str, Any], **renamed: str) -> Iterator[None]:
    """Faults in options are given under their flags' names."""
    try:
        yield
    except InputError as error:
        faults = []
        for fault in error.faults:
            name, *rest = fault.field.split(".")
            if name in flags and not fault.file:
                words = [word for word in rest if word.isidentifier()]
                fault = replace(
                    fault, field=" ".join([f"--{renamed.get(name, name).replace('_', '-')}", *words])
                )
            faults.append(fault)
        raise InputError(*faults) from None


def deliver(
    title: str,
    solve: Callable[[Control], Solved[Any]],
    shown: Presentation,
    inputs: Sequence[Path | None],
    output: Output,
) -> None:
    """Solves, writes and prints the answer, and exits with 1 if there is none."""
    names = [*_FILES, *(name for name, _ in shown.pages)]
    if output.export:
        check_suffix(output.export)
    paths = list(filter(None, [output.export, *(output.out and output.out / name for name in names)]))
    for path in paths:
        check_output(path, *filter(None, inputs))
    with terminal.stopping_gently() as should_stop:
        with terminal.announcing_compilation(), terminal.progress_bar() as show:
            solved = solve(Control(output.workers or available_cores(), show, should_stop))
        written = _write(title, solved, shown, output)
    result: Answer = solved.result
    if output.as_json:
        terminal.say_json(result.model_dump(mode="json"))
    else:
        _print(title, result, shown.words)
        terminal.say("", *(f"Wrote {path.resolve()}" for path in written))
        if result.feasible and not written:
            terminal.say("Add --out DIR for the report, or --export FILE for a spreadsheet.")
    for path in paths:
        if path not in written and path.exists():
            terminal.note(f"{path} is from an earlier run.")
    if not result.feasible:
        raise typer.Exit(terminal.INFEASIBLE)


def _write(title: str, solved: Solved[Any], shown: Presentation, output: Output) -> list[Path]:
    result, out, written = solved.result, output.out, []
    if out and result.cell:
        save_cell(result.cell, out / "cell.yaml")
        written.append(out / "cell.yaml")
    for path in filter(None, (output.export, out and out / "result.csv")) if result.feasible else ():
        write_sheet(path, shown.words.records(result), shown.words.COLUMNS)
        written.append(path)
    if out:
        from api.report.pages import answer_page

        for name, page in shown.pages if result.feasible else ():
            write_text(out / name, page(title, result))
            written.append(out / name)
        own = (shown.words.summary(result), shown.sections(result)) if result.feasible else ([], [])
        write_text(out / "report.html", answer_page(title, solved, *own))
        written.append(out / "report.html")
    return written


def _print(title: str, result: Answer, words: Words) -> None:
    terminal.say(f"{title}: {search_line(result)}")
    if not result.feasible:
        terminal.say_problems(
            "There is no feasible answer:", (problem.message for problem in result.problems)
        )
        return
    details = words.details(result)
    blocks = [details._replace(rows=details.rows[:_MOST_ROWS])] * bool(details.rows)
    more = [f"The first {_MOST_ROWS} of {len(details.rows)} rows are shown."] * (
        len(details.rows) > _MOST_ROWS
    )
    terminal.say_blocks([*blocks, *more, *words.summary(result), *result.notes, *replay_blocks(result)])
