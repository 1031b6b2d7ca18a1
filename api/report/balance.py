"""A balanced line's pictures: the loads, each station's Gantt chart, and the precedence graph."""

from typing import Any, NamedTuple

import plotly.graph_objects as go

from api.answers import balance as words
from api.answers.common import number
from api.report import html, palette
from api.report.precedence import precedence_graph
from optimizer.balance.result import BalanceResult

_COLOURS = dict(zip(words.MODE_NAMES.values(), palette.SERIES, strict=False)) | {"tool change": palette.ASIDE}


class _Bar(NamedTuple):
    row: int
    start: float
    end: float
    text: str
    about: str


def sections(result: BalanceResult) -> list[str]:
    """The dashed line in the charts is the cycle time."""
    gantt = "A task that both do is in both rows. A tool change may run on into the next cycle."
    graph = "Work flows from left to right. Each task has its station's colour and number."
    return [
        html.section(
            "Station loads", "Busy time per cycle. The dashed line is the cycle time.", _loads(result)
        ),
        html.section(
            "Each station's cycle", gantt, _gantt(result), html.details("All tasks", words.details(result))
        ),
        html.section("Precedence", graph, precedence_graph(result)),
    ]


def _loads(result: BalanceResult) -> str:
    figure, stations = go.Figure(), [load.station for load in result.loads]
    for agent, busy in (
        ("worker", [load.worker_busy for load in result.loads]),
        ("robot", [load.robot_busy if load.has_robot else None for load in result.loads]),
    ):
        if any(time is not None for time in busy):
            shares = [
                "" if time is None else f"{100 * time / (result.cycle_time or 1):.0f} %" for time in busy
            ]
            figure.add_bar(x=stations, y=busy, name=agent, marker_color=_COLOURS[agent], text=shares)
    figure.update_traces(textposition="inside", textangle=0)
    figure.add_hline(result.cycle_time, **_dashed())
    xaxis = {"title": "Station", "tick0": 1, "dtick": len(stations) // 30 + 1}
    small = {"minsize": 10, "mode": "hide"}
    return html.chart(figure, 300, xaxis=xaxis, yaxis={"title": "Time"}, uniformtext=small, showlegend=True)


def _dashed() -> dict[str, Any]:
    return {"line": {"dash": "dash", "color": palette.INK, "width": 1}, "opacity": 1}


def _bars(result: BalanceResult, rows: dict[tuple[int, str], int]) -> dict[str, list[_Bar]]:
    """By what they show."""
    bars: dict[str, list[_Bar]] = {kind: [] for kind in _COLOURS}
    cycle = result.cycle_time or 0.0
    for task in result.tasks:
        kind, about = words.MODE_NAMES[task.mode], f"{task.task} ({task.tool})" if task.tool else task.task
        for agent in ("worker", "robot") if kind == "both" else (kind,):
            bars[kind].append(_Bar(rows[task.station, agent], task.start, task.end, task.task, about))
    for load in result.loads:
        for change in load.tool_changes:
            about = f"change to {change.tool or 'the standard tool'}"
            for start, end in ((change.start, min(change.end, cycle)), (0.0, change.end - cycle)):
                bars["tool change"] += [_Bar(rows[load.station, "robot"], start, end, "", about)] * (
                    end > start
                )
    return bars


def _gantt(result: BalanceResult) -> str:
    keys = [
        (load.station, agent) for load in result.loads for agent in ("worker", "robot")[: 1 + load.has_robot]
    ]
    rows, figure = {key: row for row, key in enumerate(keys)}, go.Figure()
    for kind, bars in _bars(result, rows).items():
        figure.add_bar(
            orientation="h",
            y=[bar.row for bar in bars],
            base=[bar.start for bar in bars],
            x=[bar.end - bar.start for bar in bars],
            text=[html.label(bar.text) for bar in bars],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            hovertext=[f"{html.label(b.about)}: {number(b.start, 4)} to {number(b.end, 4)}" for b in bars],
            hoverinfo="text",
            width=0.76,
            name=kind,
            marker={"color": _COLOURS[kind], "line": {"color": "white", "width": 1}},
        )
    borders = [row - 0.5 for (station, agent), row in rows.items() if agent == "worker" and station > 1]
    figure.add_scatter(
        x=[0, result.cycle_time, None] * len(borders),
        y=[border for border in borders for _ in range(3)],
        mode="lines",
        line={"color": palette.MUTED, "width": 0.6},
        showlegend=False,
        hoverinfo="skip",
    )
    figure.add_vline(result.cycle_time, **_dashed())
    return html.chart(
        figure,
        110 + 32 * len(rows),
        barmode="overlay",
        xaxis={"title": "Time in the cycle", "range": [0, 1.01 * (result.cycle_time or 1)]},
        yaxis=html.row_axis([f"Station {station}, {agent}" for station, agent in keys]),
        uniformtext={"minsize": 10, "mode": "hide"},
    )
