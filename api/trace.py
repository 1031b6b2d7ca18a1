"""A playback as a CSV table."""

import csv
import io

import numpy as np

from twin.cell.model import Cell
from twin.engines.playback import Playback

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def trace_csv(cell: Cell, playback: Playback) -> str:
    """`t` (s), then per arm its joints (rad) and its tool tip (m, cell frame)."""
    header, columns = ["t"], [playback.times[:, None]]
    for agent, joints in playback.joints.items():
        name = cell.agents[agent].name
        name = "'" * name.startswith(_FORMULA_STARTS) + name  # or a spreadsheet would run it
        header += [f"{name}.{column}" for column in ("q0", "q1", "q2", "q3", "q4", "q5", "x", "y", "z")]
        columns += [joints, playback.tips[agent]]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    np.savetxt(text, np.hstack(columns), fmt="%.6f", delimiter=",")
    return text.getvalue()
