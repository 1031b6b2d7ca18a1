"""A replenishment's pictures, and the page that calls out its cues."""

import json
from html import escape
from importlib import resources

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from api.answers import replenish as words
from api.report import html, palette
from optimizer.replenish.demand import demand_of
from optimizer.replenish.result import ReplenishResult

_MOST_SLOTS = 2000  # that are drawn
_PER_ROW = 20


def sections(result: ReplenishResult) -> list[str]:
    """The slot chart, the stocks, the cues, and the paper's curves."""
    cut = f" Only the first {_MOST_SLOTS:,} slots are drawn." * (result.units - result.done > _MOST_SLOTS)
    note = "In a coloured slot the worker fetches that material, which is full by the slot's end."
    found = [
        html.section("Slots", note + cut, _slots(result)),
        html.section(
            "Stock", "After each slot has taken its share. A refill is the step up.", _stocks(result)
        ),
        html.section(
            "Cues",
            "The file cues.html beside this one calls them out.",
            html.details("All cues", words.details(result)),
        ),
    ]
    if result.convergence:
        found.append(
            html.section(
                "The GA", "More fitness is better. Entropy is the spread of the fitness.", _curves(result)
            )
        )
    return found


def _trips(result: ReplenishResult) -> list[tuple[int, int]]:
    """The last slot and the material of each."""
    numbers = {(own.name, own.station): index for index, own in enumerate(result.materials)}
    return [(trip.slot, numbers[trip.material, trip.station]) for trip in result.schedule]


def _colour(material: int) -> str:
    return palette.SERIES[material % len(palette.SERIES)]


def _slots(result: ReplenishResult) -> str:
    lengths = demand_of(result.materials, 1, result.slot or 1.0, 0).lengths
    busy = {slot - back: own for slot, own in _trips(result) for back in range(lengths[own])}
    cells = []
    for slot in range(result.done + 1, min(result.units, result.done + _MOST_SLOTS) + 1):
        if (own := busy.get(slot)) is None:
            cells.append(f"<div>{slot}</div>")
        else:
            label, style = escape(result.materials[own].label), f'style="background:{_colour(own)}"'
            cells.append(f'<div class="trip" {style} title="{label}">{slot}<b>{label}</b></div>')
    return f'<div class="slots" style="--per-row:{_PER_ROW}">{"".join(cells)}</div>'


def _stocks(result: ReplenishResult) -> str:
    figure, trips, last = go.Figure(), _trips(result), min(result.units, result.done + _MOST_SLOTS)
    for index, material in enumerate(result.materials):
        points = [(result.done, material.capacity if material.stock is None else material.stock)]
        for slot in [*(slot for slot, own in trips if own == index and slot < last), last]:
            points += [
                (slot, points[-1][1] - material.use * (slot - points[-1][0])),
                (slot, material.capacity),
            ]
        slots, stocks = np.transpose(points[:-1])
        figure.add_scatter(
            x=slots, y=stocks, mode="lines", name=html.label(material.label), line_color=_colour(index)
        )
    yaxis = {"title": "Stock", "rangemode": "tozero", "showgrid": True}
    return html.chart(figure, 260, xaxis={"title": "Slot"}, yaxis=yaxis, showlegend=True)


def _curves(result: ReplenishResult) -> str:
    figure = make_subplots(cols=2, horizontal_spacing=0.1)
    for name, colour, column in (
        ("best", palette.ACCENT, 1),
        ("mean", palette.MUTED, 1),
        ("entropy", palette.ALERT, 2),
    ):
        values = [getattr(generation, name) for generation in result.convergence]
        figure.add_scatter(
            y=values, mode="lines", name=name, line={"color": colour, "width": 1.5}, row=1, col=column
        )
        figure.update_yaxes(title=("Fitness", "Entropy")[column - 1], showgrid=True, col=column)
    figure.update_xaxes(title="Generation")
    return html.chart(figure, 300)


def cue_page(title: str, result: ReplenishResult) -> str:
    """A page that runs a clock from its Start button, and sounds and speaks each cue."""
    slot = result.slot or 0.0
    cues = [
        [trip.leave, trip.cue, _colour(own)]
        for trip, (_, own) in zip(result.schedule, _trips(result), strict=True)
    ]
    plan = json.dumps({"start": result.done * slot, "end": result.units * slot, "slot": slot, "cues": cues})
    body = (
        '<section id="cue" role="status"><p id="now">Press Start as the next unit begins.</p></section>'
        '<section><p id="next"></p><p><button id="run">Start</button> <span id="clock"></span></p></section>'
        f'<section id="plan" data-plan="{escape(plan)}">{html.table(words.details(result))}</section>'
        f"<script>{resources.files(__package__).joinpath('cues.js').read_text('utf-8')}</script>"
    )
    return html.page(title, "Cues for the worker", [body], charts=False)
