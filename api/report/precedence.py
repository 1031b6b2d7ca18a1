"""A line's precedence graph as SVG, coloured by station."""

from collections import defaultdict
from graphlib import TopologicalSorter
from html import escape
from statistics import fmean

from api.answers.balance import MODE_NAMES
from api.report import palette
from optimizer.balance.result import BalanceResult

_MOST_LETTERS = 16
_LETTER, _BADGE, _HEIGHT, _GAP_X, _GAP_Y = 6.4, 30, 24, 30, 10  # pixels
_SHRINKS_TO = 0.7  # of its size, before it scrolls


def _places(after: dict[str, list[str]], station: dict[str, int]) -> dict[str, tuple[int, float]]:
    """Column and row: right of all that a task waits for, and near their height."""
    column: dict[str, int] = {}
    columns = defaultdict(list)
    for task in TopologicalSorter(after).static_order():
        column[task] = 1 + max((column[earlier] for earlier in after[task]), default=-1)
        columns[column[task]].append(task)
    tallest, places = max(map(len, columns.values())), {}
    row: dict[str, float] = {}
    for number, tasks in sorted(columns.items()):
        wanted = {task: fmean([row[earlier] for earlier in after[task]] or [0]) for task in tasks}
        tasks.sort(key=lambda task: (wanted[task], station[task]))
        free = 0.0
        for left, task in zip(range(len(tasks), 0, -1), tasks, strict=True):
            row[task] = max(free, min(wanted[task], tallest - left))
            places[task], free = (number, row[task]), row[task] + 1
    return places


def precedence_graph(result: BalanceResult) -> str:
    """Names are shortened to fit; pointing at a task shows all of it."""
    places = _places(result.after, {task.task: task.station for task in result.tasks})
    width = _BADGE + 10 + _LETTER * min(_MOST_LETTERS, max(map(len, places)))
    at = {task: (1 + c * (width + _GAP_X), 1 + r * (_HEIGHT + _GAP_Y)) for task, (c, r) in places.items()}
    arrows, boxes = [], []
    for task in result.tasks:
        x, y = at[task.task]
        for earlier in result.after[task.task]:
            x0, y0, y1 = at[earlier][0] + width, at[earlier][1] + _HEIGHT / 2, y + _HEIGHT / 2
            bend = f"{x0 + _GAP_X / 2:.0f} {y0:.0f} {x - _GAP_X * 0.7:.0f} {y1:.0f}"
            arrows.append(f'<path d="M{x0:.0f} {y0:.0f}C{bend} {x:.0f} {y1:.0f}"/>')
        name = task.task if len(task.task) <= _MOST_LETTERS else task.task[: _MOST_LETTERS - 1] + "…"
        colour = palette.SERIES[(task.station - 1) % len(palette.SERIES)]
        boxes.append(
            f'<g transform="translate({x:.0f} {y:.0f})">'
            f"<title>{escape(task.task)}: station {task.station}, {MODE_NAMES[task.mode]}</title>"
            f'<rect width="{width:.0f}" height="{_HEIGHT}" rx="5" fill="{colour}"/>'
            f'<text x="6" y="16">{escape(name)}</text>'
            f'<text x="{width - 5:.0f}" y="16" text-anchor="end" font-weight="700">S{task.station}</text></g>'
        )
    right, bottom = (
        max(corner[i] for corner in at.values()) + size + 1 for i, size in enumerate((width, _HEIGHT))
    )
    size = f"width:100%;max-width:{right:.0f}px;min-width:{_SHRINKS_TO * right:.0f}px"
    return (
        f'<div class="scroll"><svg viewBox="0 0 {right:.0f} {bottom:.0f}" style="{size}" role="img" '
        f'aria-label="Precedence graph" font-size="12" fill="{palette.INK}">'
        '<marker id="head" markerWidth="7" markerHeight="6" refX="7" refY="3" orient="auto">'
        f'<path d="M0 0L7 3L0 6z" fill="{palette.MUTED}"/></marker>'
        f'<g fill="none" stroke="{palette.MUTED}" marker-end="url(#head)">{"".join(arrows)}</g>'
        f"{''.join(boxes)}</svg></div>"
    )
