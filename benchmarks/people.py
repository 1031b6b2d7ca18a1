"""Rerouting around a person's reaches, the speed and memory of learning, and what safety costs.

Usage: python -m benchmarks.people [reroutes] [ingest] [safety]
"""

import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from api.examples import EXAMPLES, LAYOUTS
from benchmarks.speed import bare_pybullet, run_method
from benchmarks.tables import print_table
from sensors.frames import with_durations
from sensors.history import History, chunks
from sensors.recordings import open_recording
from sensors.recordings.own import Writer
from twin.cell.files import cell_data, load_cell, parse_cell
from twin.cell.model import Cell, Safety
from twin.people.reroute import reroute
from twin.people.skeletons import placement_in
from twin.people.synthetic import SyntheticSensor
from twin.simulation import Twin

# m; the first three lie between the arm's places of work, and the others at or over one of them.
_REACHED = [
    (0.05, -0.14, 0.86),
    (0.04, -0.17, 0.92),
    (0.0, -0.2, 0.95),
    (-0.3, -0.1, 0.95),
    (0.0, -0.15, 1.0),
    (-0.02, -0.12, 0.95),
    (0.05, -0.1, 1.05),
]
_SHIFT = 8  # hours


def record(cell: Cell, path: Path, cycles: int, frames: int | None = None) -> Path:
    with Writer(path, cell.name, is_synthetic=True) as writer:
        for frame in islice(SyntheticSensor(cell, placement_in(cell, None), cycles, 0).frames(), frames):
            writer.write(frame)
    return path


def reroutes() -> None:
    rows, lamp = [], load_cell(LAYOUTS["lamp"])
    for x, y, z in _REACHED:
        data = cell_data(load_cell(EXAMPLES["lamp_reaches"]))
        data["resources"][0] |= {"size": [0.05, 0.05, z - 0.8], "at": [x, y, 0.8]}
        with tempfile.TemporaryDirectory() as folder:
            result = reroute(lamp, [record(parse_cell(data), Path(folder, "reaches.jsonl"), 20)])
        before, after = result.before, result.after
        rows.append(
            [
                f"{x}, {y}, {z}",
                f"{1e6 * before.interference:.2f} to {1e6 * after.interference:.2f}",
                f"{before.frequency:.0f} to {after.frequency:.0f}",
                f"{100 * (after.free_cycle_time / before.free_cycle_time - 1):.1f}",
                f"{before.guarded_cycle_time:.1f} to {after.guarded_cycle_time:.1f}",
                f"{100 * result.recall:.1f}",
                f"{100 * result.volume_share:.1f}",
                len(result.entries),
                f"{100 * result.routing.too_bold:.0f} / {100 * result.routing.too_bold_by_distance:.0f}",
            ]
        )
    header = ["Reach to (m)", "Interference (cm³)", "Contacts per hour", "Detour (%)", "With slow-downs (s)"]
    header += ["Recall (%)", "Volume (%)", "Entries", "Too bold (%)"]
    print_table("The lamp cell, before and after", header, rows)


def ingest() -> None:
    """One hour's file is read once for each hour of the shift."""
    cell, history, rows = load_cell(EXAMPLES["lamp_reaches"]), History(), []
    with tempfile.TemporaryDirectory() as folder:
        path = record(cell, Path(folder, "hour.jsonl"), 10_000, 30 * 3600)
        for hour in range(1, _SHIFT + 1):
            started = time.perf_counter()
            for chunk in chunks(with_durations(open_recording(path).frames()), placement_in(cell, None)):
                history.add(chunk)
            ratio, memory = 3600 / (time.perf_counter() - started), psutil.Process().memory_info().rss
            history.save(stored := Path(folder, "history.npz"))
            rows.append([hour, f"{ratio:.0f}", f"{memory / 1e6:.0f}", f"{stored.stat().st_size / 1e6:.2f}"])
    print_table("Ingest", ["Hour", "Times real time", "Resident (MB)", "History (MB)"], rows)


def safety() -> None:
    rows = []
    for name, path in LAYOUTS.items():
        cell = load_cell(path)
        cycles, ratios, baselines = [Twin(cell).run(engine="fast").result.kpis.cycle_time], [], []
        for mode in ("ssm", "pfl"):
            guarded = cell.model_copy(update={"safety": Safety(mode=mode)})
            cycles.append(Twin(guarded).run(engine="fast").result.kpis.cycle_time)
            seconds, _, simulated = run_method(name, "auto", 2000, cell=guarded)
            ratios.append(simulated / seconds)
            baselines.append(bare_pybullet(Twin(cell)))
        rows.append([name, *(f"{s:.1f}" for s in cycles), *(f"{r * np.mean(baselines):.0f}" for r in ratios)])
    header = ["Cell", "Cycle without (s)", "ssm (s)", "pfl (s)", "Speed ratio, ssm", "Speed ratio, pfl"]
    print_table("Safety", header, rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["reroutes", "ingest", "safety"]:
        {"reroutes": reroutes, "ingest": ingest, "safety": safety}[part]()
