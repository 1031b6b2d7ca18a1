"""The two plain-text formats of the benchmark sets: Scholl's .IN2 and Otto's .alb."""

import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from optimizer.balance.problem import LONGEST_TIME, MOST_TASKS, LineTask
from userfiles import Fault, InputError
from userfiles.sheets import Sheets
from userfiles.tables import fold

_Lines = Sequence[tuple[int, str]]  # those that are not empty, each with its number

_WHOLE = re.compile(r"[0-9]{1,9}")
_TIME = re.compile(r"[0-9]+([.,][0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_SEPARATOR = re.compile(r"[\s,;]+")
_SECTIONS = ("number of tasks", "number of stations", "cycle time", "task times", "precedence relations")
_IDLE_SECTIONS = ("order strength", "end")


class LineFile(NamedTuple):
    """What a file says; None where it is silent.

    Attributes:
        lines: By task, where its predecessors are given.
    """

    tasks: list[LineTask]
    lines: list[int]
    stations: int | None = None
    robots: int | None = None
    cycle_time: float | None = None


def read_listing(sheets: Sheets) -> LineFile | None:
    """None if it is in neither format.

    Raises:
        InputError: With the first fault.
    """
    lines = [
        (
            line,
            ",".join(
                f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells if cell is not None
            ),
        )
        for line, cells in (sheets.grids[0] if sheets.grids else ())
    ]
    lines = [(line, text) for line, written in lines if (text := written.strip("\x1a \t"))]
    if any(text.startswith("<") and fold(text) == "numberoftasks" for _, text in lines):
        return _Listing(sheets.file).otto(lines)
    if len(lines) > 1 and _WHOLE.fullmatch(lines[0][1]) and not lines[1][1][0].isalpha():
        return _Listing(sheets.file).scholl(lines)
    return None


class _Listing:
    def __init__(self, file: str) -> None:
        self._file = file

    def scholl(self, lines: _Lines) -> LineFile:
        """The number of tasks, a time on each line, pairs `i,j`, and `-1,-1`; comments may follow."""
        count = self._count(lines[0], "tasks")
        times = []
        for place in lines[1 : count + 1]:
            if "," in place[1]:
                break
            times.append(self._time(place[0], place[1]))
        if len(times) < count:
            cause = f"{count} tasks are announced, but {len(times)} times follow"
            self._fail(lines[0][0], cause, "Give one time on each line, with a point for decimals.")
        pairs = lines[count + 1 :]
        ends = (index for index, (_, text) in enumerate(pairs) if _SEPARATOR.split(text)[:2] == ["-1", "-1"])
        if (end := next(ends, None)) is None:
            self._fail(lines[-1][0], "the end mark is missing", "If the file is whole, add a line `-1,-1`.")
        return self._linked(times, pairs[:end])

    def otto(self, lines: _Lines) -> LineFile:
        """Sections, each under its name in angle brackets."""
        sections = self._sections(lines)
        for name in ("number of tasks", "task times", "precedence relations", "end"):
            if name not in sections:
                self._fail(lines[-1][0], f"the section <{name}> is missing", "If the file is whole, add it.")
        single = {name: self._single(sections, name) for name in _SECTIONS[:3] if name in sections}
        count, times = self._count(single["number of tasks"], "tasks"), {}
        for line, text in sections["task times"][1:]:
            task, time = [*_SEPARATOR.split(text, maxsplit=1), ""][:2]
            if (number := self._task(line, task, count)) in times:
                self._fail(line, f"task {number} has a second time", "Keep one.")
            times[number] = self._time(line, time)
        if missing := sorted(set(range(1, count + 1)) - times.keys()):
            self._fail(sections["task times"][0][0], f"task {missing[0]} has no time", "Add a line for it.")
        read = self._linked([times[number] for number in sorted(times)], sections["precedence relations"][1:])
        if "number of stations" in single:
            return read._replace(stations=self._count(single["number of stations"], "stations"))
        return (
            read._replace(cycle_time=self._time(*single["cycle time"]) or None)
            if "cycle time" in single
            else read
        )

    def _sections(self, lines: _Lines) -> dict[str, list[tuple[int, str]]]:
        """Each with its heading first."""
        known = {fold(name): name for name in (*_SECTIONS, *_IDLE_SECTIONS)}
        sections: dict[str, list[tuple[int, str]]] = {}
        current: list[tuple[int, str]] = []
        for line, text in lines:
            if text.startswith("<") and "end" not in sections:
                if (name := known.get(fold(text))) is None:
                    fix = f"Remove it if it does not matter. These are read: {', '.join(_SECTIONS)}."
                    self._fail(line, f"the section {text:.60} is not part of this model", fix)
                if name in sections:
                    self._fail(line, f"the section <{name}> is there twice", "Keep one.")
                current = sections[name] = []
            current.append((line, text))
        return sections

    def _single(self, sections: dict[str, list[tuple[int, str]]], name: str) -> tuple[int, str]:
        if len(sections[name]) != 2:
            self._fail(sections[name][0][0], f"<{name}> does not hold one number", "Give exactly one.")
        return sections[name][1]

    def _linked(self, times: list[float], pairs: _Lines) -> LineFile:
        after: list[list[str]] = [[] for _ in times]
        lines = [0] * len(times)
        for line, text in pairs:
            if len(pair := _SEPARATOR.split(text)) != 2:
                fix = "Write `i,j` for task i before task j, and check the number of tasks."
                self._fail(line, f"'{text:.60}' is not a pair of tasks", fix)
            earlier, later = (self._task(line, task, len(times)) for task in pair)
            after[later - 1].append(str(earlier))
            lines[later - 1] = line
        tasks = [
            LineTask(task=str(number), human=time, after=tuple(after[number - 1]))
            for number, time in enumerate(times, 1)
        ]
        return LineFile(tasks, lines)

    def _count(self, place: tuple[int, str], things: str) -> int:
        line, text = place
        if not (_WHOLE.fullmatch(text) and 1 <= int(text) <= MOST_TASKS):
            self._fail(line, f"'{text:.60}' is not a number of {things}", f"Give 1 to {MOST_TASKS}.")
        return int(text)

    def _task(self, line: int, text: str, count: int) -> int:
        if not (_WHOLE.fullmatch(text) and 1 <= int(text) <= count):
            self._fail(line, f"there is no task '{text:.60}'", f"Use a number from 1 to {count}.")
        return int(text)

    def _time(self, line: int, text: str) -> float:
        if _THOUSANDS.fullmatch(text):
            self._fail(
                line, f"'{text}' may be thousands or decimals", "Leave the comma out, or make it a point."
            )
        if not _TIME.fullmatch(text) or float(text.replace(",", ".")) > LONGEST_TIME:
            self._fail(line, f"'{text:.60}' is not a time", f"Give a number from 0 to {LONGEST_TIME:g}.")
        return float(text.replace(",", "."))

    def _fail(self, line: int, cause: str, fix: str) -> NoReturn:
        raise InputError(Fault(cause, fix, self._file, line))
