"""`recording info`, `posture` and `calibrate`."""

import math
from pathlib import Path

import numpy as np

from api.answers import people as words
from api.cli import terminal
from api.examples import find_file
from api.wording import Table
from sensors import placement as placing
from sensors.recordings import open_recording
from twin.cell.files import load_cell, save_cell
from twin.cell.model import Cell, PostureAngles, Sensor
from twin.people.posture import Stretch, assess, describe
from twin.people.skeletons import placement_in
from userfiles import Fault, InputError
from userfiles.documents import format_document
from userfiles.errors import suggest
from userfiles.sheets import write_sheet
from userfiles.text import check_output, write_text

_DOUBTFUL = 0.05  # m of residual


def info(path: Path, *, as_json: bool) -> None:
    """Reads the whole file, so it finds every fault."""
    found = describe(open_recording(path))
    if as_json:
        terminal.say_json(found.model_dump(mode="json"))
    else:
        terminal.say_blocks(words.info_lines(found))


def posture(
    path: Path,
    argument: str | None,
    sensor: str | None,
    pitch: float | None,
    load: float,
    out: Path | None,
    *,
    as_json: bool,
) -> None:
    """`--out` gets a report, and the timeline as a table."""
    cell = load_cell(find_file(argument)) if argument else None
    placement = placement_in(cell, sensor) if cell and pitch is None else None
    placement = placement or (None if pitch is None else placing.Placement((0, 0, 0), pitch=pitch))
    files = [out / "report.html", out / "posture.csv"] if out else []
    for file in files:
        check_output(file, path)
    with terminal.announcing_compilation():
        report = assess(
            open_recording(path), placement, cell.posture_angles if cell else PostureAngles(), load
        )
    if files:
        from api.report.people import posture_page

        write_text(files[0], posture_page(path.name, report))
        write_sheet(files[1], [own.model_dump() for own in report.timeline], list(Stretch.model_fields))
    if as_json:
        terminal.say_json(report.model_dump(mode="json"))
    else:
        terminal.say_blocks([*words.posture_lines(report), *(f"Wrote {file.resolve()}" for file in files)])


def _touch(text: str, cell: Cell | None) -> tuple[float, list[float]]:
    """Its time and its point. A resource is touched in the middle of its top face."""
    time, _, place = (part.strip() for part in text.partition("="))
    tops = {own.name: [*own.at[:2], own.at[2] + own.size[2]] for own in (cell.resources if cell else ())}
    try:
        x, y, z = tops.get(place) or map(float, place.split(","))
        if math.isfinite(float(time) + x + y + z):
            return float(time), [x, y, z]
    except ValueError:
        pass
    fix = "Write SECONDS=X,Y,Z in m." + f" Or name a resource. {suggest(place, tops)}" * bool(tops)
    raise InputError(Fault(f"'{text}' does not fit", fix, field="--touch"))


def calibrate(
    path: Path,
    touches: list[str],
    side: str,
    argument: str | None,
    name: str | None,
    out: Path | None,
    *,
    as_json: bool,
) -> None:
    """Prints the sensor's entry and the residuals, and writes the cell with that entry."""
    source = find_file(argument) if argument else None
    cell = load_cell(source) if source else None
    if out and not source:
        raise InputError(Fault("there is no cell to write the sensor into", "Add --cell.", field="--out"))
    if out and source:
        check_output(out / "cell.yaml", source, path)
    times, points = zip(*(_touch(text, cell) for text in touches), strict=True)
    seen = placing.touched_points(open_recording(path).frames(), times, side)
    placement, residuals = placing.calibrate(seen, np.array(points))
    sensor = Sensor(
        name=name or (cell.sensors[0].name if cell and len(cell.sensors) == 1 else "kinect"),
        **placement._asdict(),
    )
    residual = round(float(np.sqrt((residuals**2).mean())), 4)
    notes = ["That is poor. Check the points, their times and the hand."] * (residual > _DOUBTFUL)
    notes += ["Three points can hide a mix-up; a fourth would show it."] * (len(points) == 3)
    if out and cell:
        others = [own for own in cell.sensors if own.name != sensor.name]
        save_cell(cell.model_copy(update={"sensors": (*others, sensor)}), out / "cell.yaml")
    if as_json:
        facts = {"residual": residual, "residuals": residuals.round(4).tolist(), "notes": notes}
        terminal.say_json({"sensor": sensor.model_dump(mode="json")} | facts)
        return
    table = Table(
        ["Touch", "Off by (mm)"],
        [[text, f"{1000 * own:.0f}"] for text, own in zip(touches, residuals, strict=True)],
    )
    entry = format_document({"sensors": [sensor.model_dump(mode="json")]}).strip()
    written = [f"Wrote {(out / 'cell.yaml').resolve()}"] if out else []
    terminal.say_blocks(
        [entry, table, f"The residual is {1000 * residual:.0f} mm (root mean square).", *notes, *written]
    )
