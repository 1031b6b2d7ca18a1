"""The `optimize` commands and their flags."""

from enum import StrEnum
from typing import Annotated

import typer

from api.cli import terminal
from api.cli.flags import (
    CellArgument,
    Export,
    Json,
    Method,
    MethodOption,
    Out,
    Seed,
    SourceArgument,
    TimeLimit,
    WorkerCount,
)

app = typer.Typer(help="Search for a better design.", no_args_is_help=True)

Rollouts = Annotated[int | None, typer.Option(metavar="N", help="The search's budget.")]


class Mode(StrEnum):
    """How a worker and the arms work together."""

    ONE_ARM = "1h1r"
    MULTI_STATION = "multi-station"
    FLEXIBLE = "flexible"


@app.command()
def layout(
    cell: CellArgument,
    out: Out = None,
    method: MethodOption = Method.AUTO,
    seed: Seed = 0,
    rollouts: Rollouts = None,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Roll out on this Dask cluster.")
    ] = None,
    pareto: Annotated[bool, typer.Option("--pareto", help="Also find the trade-off front.")] = False,
    as_json: Json = False,
) -> None:
    """Find where things should stand and who should do what."""
    from api.cli import layouts

    options = {
        "method": method.value,
        "seed": seed,
        "rollouts": rollouts,
        "time_limit": time_limit,
        "pareto": pareto,
    }
    with terminal.reporting_bad_input(as_json):
        layouts.optimize(cell, options, out, workers, scheduler, as_json=as_json)


@app.command()
def replenish(
    units: Annotated[int, typer.Option(metavar="N", help="How many to build; each takes one slot.")],
    source: Annotated[
        str | None,
        typer.Argument(metavar="[TABLE|CELL]", help="A table of materials, a cell, or an example."),
    ] = None,
    material: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=CAPACITY", help="One each. May go on with ,use=2,stock=4,trip_time=40,station=A"
        ),
    ] = None,
    slot: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds.  [default: 30, or the cell's cycle]")
    ] = None,
    margin: Annotated[int, typer.Option(metavar="N", help="Slots' worth of stock that must be left.")] = 0,
    late: Annotated[
        float | None, typer.Option(metavar="S", help="A trip's mean delay.  [default: slot / 5]")
    ] = None,
    done: Annotated[int, typer.Option(metavar="N", help="To plan anew: the units that are built.")] = 0,
    stock: Annotated[
        list[str] | None, typer.Option(metavar="NAME=N", help="To plan anew: what is there.")
    ] = None,
    out: Out = None,
    export: Export = None,
    method: MethodOption = Method.AUTO,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    as_json: Json = False,
) -> None:
    """Find the fewest trips with which the robot never runs out."""
    from api.cli import answers, optimizers

    flags = {
        "units": units,
        "materials": material,
        "slot": slot,
        "margin": margin,
        "late": late,
        "done": done,
        "stock": stock,
    }
    search = {"method": method.value, "seed": seed, "time_limit": time_limit}
    with terminal.reporting_bad_input(as_json):
        optimizers.replenish(source, flags | search, answers.Output(out, export, workers, as_json))


@app.command()
def reconfigure(
    source: SourceArgument,
    max_human_tasks: Annotated[
        int | None, typer.Option(metavar="N", help="The most tasks for the worker.")
    ] = None,
    current: Annotated[
        list[str] | None, typer.Option(metavar="TASK,TASK", help="What the worker has now.")
    ] = None,
    order: Annotated[
        list[str] | None,
        typer.Option(metavar="PART=N|FILE", help="One each, or a table of part and quantity."),
    ] = None,
    choose: Annotated[
        int | None, typer.Option(metavar="N", help="The point to replay.  [default: the knee]")
    ] = None,
    cell: Annotated[
        str | None, typer.Option("--cell", metavar="CELL", help="For a table: replay in this cell.")
    ] = None,
    out: Out = None,
    export: Export = None,
    method: MethodOption = Method.AUTO,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    as_json: Json = False,
) -> None:
    """Share an order's tasks between worker and robot: cost, makespan, idle time."""
    from api.cli import answers, optimizers

    flags = {"max_human_tasks": max_human_tasks, "current": current, "order": order, "choose": choose}
    search = {"method": method.value, "seed": seed, "time_limit": time_limit}
    with terminal.reporting_bad_input(as_json):
        optimizers.reconfigure(source, cell, flags | search, answers.Output(out, export, workers, as_json))


@app.command()
def allocate(
    source: SourceArgument,
    mode: Annotated[
        Mode, typer.Option(case_sensitive=False, help="The others are compared with it.")
    ] = Mode.FLEXIBLE,
    weights: Annotated[
        str | None,
        typer.Option(metavar="T,C,R", help="Of time, capability and risk.  [default: 0.6,0.3,0.1]"),
    ] = None,
    ahp: Annotated[
        str | None, typer.Option(metavar="TC,TR,CR", help="Or pairwise judgements, 1/9 to 9.")
    ] = None,
    anp: Annotated[
        str | None, typer.Option(metavar="FILE", help="Comparisons for the capability ratios.")
    ] = None,
    tool_change: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds.  [default: 15, or as measured in the cell]")
    ] = None,
    tools: Annotated[
        list[str] | None, typer.Option(metavar="R1=TOOL,TOOL", help="All that an arm has.")
    ] = None,
    out: Out = None,
    export: Export = None,
    method: MethodOption = Method.AUTO,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    as_json: Json = False,
) -> None:
    """Share a sequence of actions among a worker and one or two arms."""
    from api.cli import answers, optimizers

    flags = {
        "mode": mode.value,
        "weights": weights,
        "ahp": ahp,
        "anp": anp,
        "tool_change": tool_change,
        "tools": tools,
    }
    search = {"method": method.value, "seed": seed, "time_limit": time_limit}
    with terminal.reporting_bad_input(as_json):
        optimizers.allocate(source, flags | search, answers.Output(out, export, workers, as_json))


@app.command()
def balance(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE|CELL", help="A table, an .IN2, .alb or Weckenborg file, a cell, or an example."
        ),
    ],
    stations: Annotated[
        int | None, typer.Option(metavar="N", help="Find the least cycle time with so many.")
    ] = None,
    cycle_time: Annotated[
        float | None, typer.Option(metavar="T", help="Or find the fewest stations for this.")
    ] = None,
    robots: Annotated[
        int | None,
        typer.Option(metavar="N", help="At most.  [default: as the file says, or one per station]"),
    ] = None,
    tool_change: Annotated[
        float | None, typer.Option(metavar="T", help="Its time.  [default: 0, or as measured in the cell]")
    ] = None,
    max_tools: Annotated[
        int | None, typer.Option(metavar="N", help="The most tool types at one station.")
    ] = None,
    robot_table: Annotated[
        bool, typer.Option("--robot-table", help="Also show what each robot, up to --robots, buys.")
    ] = False,
    replay_station: Annotated[
        int | None, typer.Option(metavar="N", help="From a cell: the one to play.  [default: the busiest]")
    ] = None,
    out: Out = None,
    export: Export = None,
    method: MethodOption = Method.AUTO,
    seed: Seed = 0,
    evaluations: Annotated[int | None, typer.Option(metavar="N", help="The search's budget.")] = None,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    as_json: Json = False,
) -> None:
    """Share a line's tasks among its stations, their workers and a few robots."""
    from api.cli import answers, optimizers

    line = {"stations": stations, "cycle_time": cycle_time, "robots": robots, "max_tools": max_tools}
    extras = {"tool_change": tool_change, "robot_table": robot_table, "replay_station": replay_station}
    search = {"method": method.value, "seed": seed, "evaluations": evaluations, "time_limit": time_limit}
    with terminal.reporting_bad_input(as_json):
        optimizers.balance(source, line | extras | search, answers.Output(out, export, workers, as_json))
