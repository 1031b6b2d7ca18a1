"""Puts the reports together."""

from collections.abc import Iterable
from html import escape
from importlib import resources
from importlib.metadata import version

from plotly.offline import get_plotlyjs

from api import wording
from api.report import charts
from api.report.floor_plan import common_bounds, floor_plan
from api.report.replay import replay_page
from optimizer.layout.objective import traded_kpis
from optimizer.layout.solver import LayoutRun
from twin.design import Design
from twin.results import Problem
from twin.setup import Setup
from twin.simulation import Run

_OFFLINE = "default-src 'unsafe-inline' 'unsafe-eval' data: blob:"
_PLAN_NOTE = (
    "From above, x to the right and y up. A resource has the colour of the agent that uses it, and is "
    "white if several do. The dashed ring is an arm's reach; the dotted outline is the footprint."
)


def simulation_page(run: Run) -> str:
    """The report on one design."""
    result = run.result
    if result.feasible:
        head = _section(
            "KPIs", "", _table(wording.kpi_table({"Value": result.kpis})), _list(wording.agent_lines(result))
        )
    else:
        head = _problems("This design is not feasible", result.problems)
    plan = _section("Floor plan", _PLAN_NOTE, _plans(run.setup, {"": run.timeline.design}))
    return _page(
        run.setup.cell.name,
        f"Played in the {result.engine} engine.",
        [head, _replay(run), plan, *_cycle(run)],
    )


def layout_page(run: LayoutRun) -> str:
    """The report on a search."""
    result, setup, after = run.result, run.problem.twin.setup, run.after
    before = run.problem.space.written.design()
    if after is None:
        sections = [
            _problems(
                "No feasible design was found. This stands in the way of the closest one", result.problems
            ),
            _section("Floor plan", _PLAN_NOTE, _plans(setup, {"As written": before})),
        ]
        return _page(setup.cell.name, wording.search_line(result), sections)
    lines = wording.agent_lines(result) + wording.robustness_lines(result.robustness)
    lines += [f"Before: {problem.message}" for problem in result.before.problems[:3]]
    note = (
        "As PyBullet plays them. Higher is better for manipulability and separation, lower for the rest. "
        f"The median is over {result.baseline_designs} random valid designs."
    )
    plans = _plans(setup, {"Before": before, "After": after.timeline.design})
    sections = [
        _section("Before and after", note, _table(wording.comparison_table(result)), _list(lines)),
        _replay(after),
        _section(
            "Floor plan",
            _PLAN_NOTE,
            plans,
            _details("Where everything goes", _places(setup, after.timeline.design)),
        ),
        *_cycle(after),
    ]
    if result.front:
        note = "No point is beaten by another on every plotted KPI. Point N is the file front-N.yaml."
        plot = charts.front(result, traded_kpis(setup.cell))
        sections.append(_section("Trade-off front", note, plot, _table(wording.front_table(result))))
    if result.convergence:
        note = "The best design so far, by the fast engine. The objective is the KPIs' weighted z-score."
        sections.append(_section("Convergence", note, charts.convergence(result)))
        note = "The feasible designs, by the fast engine: range and quartiles. The diamond is the answer."
        sections.append(_section("Baseline against search", note, charts.distributions(run)))
    return _page(setup.cell.name, wording.search_line(result), sections)


def _cycle(run: Run) -> list[str]:
    if not (run.result.feasible and run.playback):
        return []
    times = _details("Times", wording.schedule_table(run.result))
    sections = [
        _section(
            "Gantt chart",
            "Each bar is one visit to a resource; a gap within a row is a wait.",
            charts.gantt(run),
            times,
        )
    ]
    if run.playback.skeletons:
        note = "OWAS category 1 needs no action and 4 needs it now. RULA calls for a change from 5 up."
        sections.append(_section("Posture", note, charts.postures(run, run.playback)))
    return sections


def _replay(run: Run) -> str:
    if run.playback is None:
        return ""
    frame = f'<iframe title="3D replay" srcdoc="{escape(replay_page(run, run.playback))}"></iframe>'
    return _section("3D replay", "Drag to turn, scroll to zoom, and use the slider to go to a moment.", frame)


def _plans(setup: Setup, designs: dict[str, Design]) -> str:
    bounds = common_bounds(setup, list(designs.values()))
    figures = (
        f"<figure><figcaption>{title}</figcaption>{floor_plan(setup, design, bounds)}</figure>"
        for title, design in designs.items()
    )
    return f'<div class="plans">{"".join(figures)}</div>'


def _places(setup: Setup, design: Design) -> wording.Table:
    rows = [
        [thing.name, *(f"{value:g}" for value in place)]
        for thing, place in zip(setup.cell.things, design.places, strict=True)
    ]
    return wording.Table(["Name", "x (m)", "y (m)", "z (m)", "Yaw (°)"], rows)


def _problems(title: str, problems: Iterable[Problem]) -> str:
    return _section(title, "", _list(problem.message for problem in problems))


def _list(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def _details(summary: str, table: wording.Table) -> str:
    return f"<details><summary>{summary}</summary>{_table(table)}</details>"


def _table(table: wording.Table) -> str:
    def row(tag: str, cells: list[str]) -> str:
        kinds = [' class="label"'] * table.labels + [""] * len(cells)
        return (
            "<tr>"
            + "".join(
                f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in zip(kinds, cells, strict=False)
            )
            + "</tr>"
        )

    body = row("th", table.header) + "".join(row("td", cells) for cells in table.rows)
    return f'<div class="scroll"><table>{body}</table></div>'


def _section(title: str, note: str, *parts: str) -> str:
    return (
        f"<section><h2>{title}</h2>"
        + f'<p class="note">{note}</p>' * bool(note)
        + "".join(parts)
        + "</section>"
    )


def _page(title: str, subtitle: str, sections: list[str]) -> str:
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">
<title>{escape(title)} · cotwin</title>
<link rel="icon" href="data:,">
<style>{style}</style>
<script>{get_plotlyjs()}</script>
</head>
<body><main>
<h1>{escape(title)}</h1>
<p class="note">{escape(subtitle)}</p>
{"".join(sections)}
<footer>cotwin {version("cotwin")}. {wording.DISCLAIMER}</footer>
</main></body>
</html>
"""
