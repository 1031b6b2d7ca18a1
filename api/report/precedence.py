"""A line's precedence graph as SVG, coloured by station."""

from collections import defaultdict
from graphlib import TopologicalSorter
from html import escape
from statistics import fmean

from api.answers.balance import MODE_NAMES
from api.report import palette
from optimizer.balance.result import BalanceResult, ScheduledTask

# A task and a column: its box if that is its own column, or else the lane in which its arrows pass.
_Spot = tuple[str, int]

_FEWEST_LETTERS, _MOST_LETTERS = 4, 16
_LETTER, _BOX, _LANE, _GAP_X, _GAP_Y = 6.6, 34, 2, 28, 7  # pixels
_SHRINKS_TO = 0.65  # of its size, before it scrolls
_MOST_LANES = 20_000  # beyond that, arrows pass behind the boxes


class _Layout:
    """Each task stands right of all that it waits for, and near their height."""

    def __init__(self, after: dict[str, list[str]], station: dict[str, int]) -> None:
        self.column: dict[str, int] = {}
        last: dict[str, int] = {}
        for task in TopologicalSorter(after).static_order():
            self.column[task] = 1 + max((self.column[earlier] for earlier in after[task]), default=-1)
            for own in (task, *after[task]):
                last[own] = max(last.get(own, 0), self.column[task] - 1, self.column[own])
        if sum(last[task] - self.column[task] for task in after) > _MOST_LANES:
            last = self.column
        self.feeders: dict[_Spot, list[_Spot]] = {}
        for task, first in self.column.items():
            self.feeders[task, first] = [(own, min(first - 1, last[own])) for own in after[task]]
            self.feeders |= {(task, c): [(task, c - 1)] for c in range(first + 1, last[task] + 1)}
        self.middle: dict[_Spot, float] = {}
        self._stack(station)

    def _height(self, spot: _Spot) -> int:
        return _GAP_Y + (_BOX if self.column[spot[0]] == spot[1] else _LANE)

    def _stack(self, station: dict[str, int]) -> None:
        columns = defaultdict(list)
        for spot in self.feeders:
            columns[spot[1]].append(spot)
        self.height = max(sum(map(self._height, spots)) for spots in columns.values())
        for _, spots in sorted(columns.items()):
            wanted = {spot: fmean([self.middle[own] for own in self.feeders[spot]] or [0]) for spot in spots}
            free, left = 0.0, sum(map(self._height, spots))
            for spot in sorted(spots, key=lambda spot: (wanted[spot], station[spot[0]])):
                height = self._height(spot)
                top = max(free, min(wanted[spot] - height / 2, self.height - left))
                self.middle[spot], free, left = top + height / 2, top + height, left - height


def _box(task: ScheduledTask, x: float, middle: float, width: float) -> str:
    name = task.task if len(task.task) <= _MOST_LETTERS else task.task[: _MOST_LETTERS - 1] + "…"
    colour = palette.SERIES[(task.station - 1) % len(palette.SERIES)]
    return (
        f'<g transform="translate({x + width / 2:.0f} {middle:.0f})">'
        f"<title>{escape(task.task)}: station {task.station}, {MODE_NAMES[task.mode]}</title>"
        f'<rect x="{-width / 2:.0f}" y="{-_BOX / 2}" width="{width}" height="{_BOX}" rx="5" fill="{colour}"/>'
        f'<text y="-2">{escape(name)}</text><text y="12" font-weight="700">S{task.station}</text></g>'
    )


def precedence_graph(result: BalanceResult) -> str:
    """Names are shortened to fit; pointing at a task shows all of it."""
    layout = _Layout(result.after, {task.task: task.station for task in result.tasks})
    width = round(8 + _LETTER * min(_MOST_LETTERS, max(_FEWEST_LETTERS, *map(len, result.after))))
    pitch, arrows = width + _GAP_X, []
    for spot, feeders in layout.feeders.items():
        x, y = spot[1] * pitch, layout.middle[spot]
        ending = '" marker-end="url(#head)' if layout.column[spot[0]] == spot[1] else f"h{width}"
        for feeder in feeders:
            x0, y0 = feeder[1] * pitch + width, layout.middle[feeder]
            bend = f"{x0 + 0.4 * _GAP_X:.0f} {y0:.0f} {x - 0.7 * _GAP_X:.0f} {y:.0f}"
            arrows.append(f'<path d="M{x0} {y0:.0f}C{bend} {x} {y:.0f}{ending}"/>')
    boxes = [
        _box(task, (column := layout.column[task.task]) * pitch, layout.middle[task.task, column], width)
        for task in result.tasks
    ]
    right = max(layout.column.values()) * pitch + width
    size = f"width:100%;max-width:{1.2 * right:.0f}px;min-width:{_SHRINKS_TO * right:.0f}px"
    return (
        f'<div class="scroll"><svg viewBox="0 0 {right} {layout.height}" style="{size}" role="img" '
        f'aria-label="Precedence graph" font-size="12" text-anchor="middle" fill="{palette.INK}">'
        '<marker id="head" markerWidth="7" markerHeight="6" refX="7" refY="3" orient="auto">'
        f'<path d="M0 0L7 3L0 6z" fill="{palette.MUTED}"/></marker>'
        f'<g fill="none" stroke="{palette.MUTED}">{"".join(arrows)}</g>{"".join(boxes)}</svg></div>'
    )
