"""The commands about real people, and their flags: `record`, `recording` and `reroute`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from api.cli import terminal
from api.cli.flags import CellArgument, Json, Out

recording = typer.Typer(help="Look into a recording.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording in any known format.")]
Sensor = Annotated[str | None, typer.Option(metavar="NAME", help="The cell's sensor, if it has several.")]
InCell = Annotated[str | None, typer.Option("--cell", metavar="CELL", help="The cell that it was made in.")]


class Hand(StrEnum):
    """The one that touches."""

    RIGHT = "right"
    LEFT = "left"


def record(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A new file.  [default: named after the time]")
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="URL", help="Stream to this service, with COTWIN_TOKEN.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, metavar="S", help="Else it goes on until Ctrl-C.")
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="This recording in place of the Kinect.")
    ] = None,
    real_time: Annotated[bool, typer.Option("--real-time", help="Replay at the recorded pace.")] = False,
    simulate: Annotated[
        str | None, typer.Option(metavar="CELL", help="This cell's workers, labelled synthetic.")
    ] = None,
    cycles: Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="To simulate.")] = 20,
    seed: Annotated[int, typer.Option(min=0, help="Of the simulated variation.")] = 0,
    sensor: Sensor = None,
    as_json: Json = False,
) -> None:
    """Record what a Kinect sees into a file, or stream it to the service."""
    from api.cli import recorder

    with terminal.reporting_bad_input(as_json):
        origin = recorder.origin(replay, real_time, simulate, sensor, cycles, seed)
        recorder.record(origin, file, to, seconds, as_json=as_json)


@recording.command()
def info(file: File, as_json: Json = False) -> None:
    """Count its frames, seconds and people."""
    from api.cli import recordings

    with terminal.reporting_bad_input(as_json):
        recordings.info(file, as_json=as_json)


@recording.command()
def posture(
    file: File,
    cell: InCell = None,
    sensor: Sensor = None,
    pitch: Annotated[
        float | None, typer.Option(min=-90, max=90, metavar="DEGREES", help="Without a cell: up is positive.")
    ] = None,
    load: Annotated[float, typer.Option(min=0, max=100, metavar="KG", help="What the person holds.")] = 0.0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Score OWAS and RULA over time."""
    from api.cli import recordings

    with terminal.reporting_bad_input(as_json):
        recordings.posture(file, cell, sensor, pitch, load, out, as_json=as_json)


@recording.command()
def calibrate(
    file: File,
    touch: Annotated[
        list[str],
        typer.Option(
            metavar="S=X,Y,Z",
            help="Three or more: when a point was touched, and where it is. With --cell, S=RESOURCE.",
        ),
    ],
    hand: Annotated[Hand, typer.Option(case_sensitive=False)] = Hand.RIGHT,
    cell: InCell = None,
    sensor: Sensor = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the sensor's place from touched points; with --cell and --out, write it into the cell."""
    from api.cli import recordings

    with terminal.reporting_bad_input(as_json):
        recordings.calibrate(file, touch, hand.value.title(), cell, sensor, out, as_json=as_json)


def reroute(
    cell: CellArgument,
    files: Annotated[list[Path], typer.Argument(metavar="RECORDING...", help="The oldest first.")],
    out: Out = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Learn from this too, and add to it.")
    ] = None,
    sensor: Sensor = None,
    threshold: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the time, from which a place is avoided.")
    ] = 0.005,
    holdout: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the recordings, that is only judged on.")
    ] = 0.3,
    max_zones: Annotated[int, typer.Option(metavar="N")] = 6,
    max_detour: Annotated[
        float, typer.Option(metavar="SHARE", help="By which the cycle should grow at most.")
    ] = 0.1,
    entry_speed: Annotated[float, typer.Option(metavar="M/S", help="In a zone that must be entered.")] = 0.1,
    half_life: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Of watching.  [default: 40]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Learn where people really reach, and plan the arms around it."""
    from api.cli import rerouting

    flags = {
        "sensor": sensor,
        "threshold": threshold,
        "holdout": holdout,
        "max_zones": max_zones,
        "max_detour": max_detour,
        "entry_speed": entry_speed,
        "half_life": half_life,
    }
    with terminal.reporting_bad_input(as_json):
        rerouting.reroute(cell, files, flags, history, out, as_json=as_json)
