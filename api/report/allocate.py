"""An allocation's pictures: who is busy when, and the modes side by side."""

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from api.answers import allocate as words
from api.answers.common import number
from api.report import html, palette
from api.wording import Table
from optimizer.allocate.actions import AGENTS, ARMS, MEMBERS
from optimizer.allocate.capability import KINDS
from optimizer.allocate.result import AllocateResult

_ROWS = ("Worker", "Arm 1", "Arm 2")
_COMPARED = {
    "assembly_time": "Assembly time (s)",
    "capability": "Capability",
    "human_utilization": "Worker busy (%)",
    "risk": "Risk",
}


def sections(result: AllocateResult) -> list[str]:
    """The allocation, the comparison, and the capability ratios."""
    note = "A numbered bar per action, in two rows if two do it together. A triangle marks a new tool."
    found = [
        html.section(
            "Allocation", note, _timeline(result), html.details("All actions", words.details(result))
        ),
        html.section(
            "The modes against manual work", "Each mode has its own best allocation.", _comparison(result)
        ),
    ]
    if result.capability_ratios:
        rows = [
            [letter, *(number(own[kind]) for kind in KINDS)]
            for letter, own in result.capability_ratios.items()
        ]
        table = Table(["Type", "Worker", "Arm", "Worker with arm", "Both arms"], rows)
        found.append(
            html.section(
                "Capability ratios",
                "By type of action. An agent with 0 is not considered.",
                html.table(table),
            )
        )
    return found


def _timeline(result: AllocateResult) -> str:
    figure, rows = go.Figure(), _ROWS[: 2 + (result.mode != "1h1r")]
    numbers = {own.action: index for index, own in enumerate(result.actions, 1)}
    for agent, members, colour in zip(AGENTS, MEMBERS, palette.SERIES, strict=False):
        bars = [
            (own, row) for own in result.actions if own.agent == agent for row in range(3) if members[row]
        ]
        figure.add_bar(
            orientation="h",
            y=[row for _, row in bars],
            base=[own.start for own, _ in bars],
            x=[own.end - own.start for own, _ in bars],
            text=[numbers[own.action] for own, _ in bars],
            textangle=0,
            textposition="inside",
            insidetextanchor="middle",
            hovertext=[f"{html.label(own.action)}: {own.start:g} to {own.end:g} s" for own, _ in bars],
            hoverinfo="text",
            width=0.75,
            name=f"{agent}: {words.AGENT_NAMES[agent]}",
            marker={"color": colour, "line": {"color": "white", "width": 1}},
        )
        changes = [(own.start, row - 0.45) for own, row in bars if row and ARMS[row - 1] in own.tool_changes]
        marker = {"symbol": "triangle-down", "size": 11, "color": palette.INK}
        figure.add_scatter(
            x=[x for x, _ in changes],
            y=[y for _, y in changes],
            mode="markers",
            marker=marker,
            showlegend=False,
            hoverinfo="skip",
        )
    xaxis = {"title": "Time (s)", "showgrid": True, "rangemode": "tozero"}
    return html.chart(
        figure,
        100 + 55 * len(rows),
        barmode="overlay",
        xaxis=xaxis,
        yaxis=html.row_axis(rows),
        uniformtext={"minsize": 10, "mode": "hide"},
    )


def _comparison(result: AllocateResult) -> str:
    columns = [column for column in result.comparison if not column.problem]
    figure = make_subplots(
        cols=len(_COMPARED), subplot_titles=list(_COMPARED.values()), horizontal_spacing=0.05
    )
    colours = [palette.ACCENT if column.mode == result.mode else palette.ASIDE for column in columns]
    for index, name in enumerate(_COMPARED, 1):
        values = [getattr(column, name) for column in columns]
        figure.add_bar(
            x=[column.mode for column in columns],
            y=values,
            text=list(map(number, values)),
            textposition="outside",
            cliponaxis=False,
            marker_color=colours,
            name="",
            row=1,
            col=index,
        )
    figure.update_annotations(yshift=14)
    return html.chart(figure, 280, showlegend=False)
