"""Beam search, station by station, for a plan within a cycle time: of the whole line or of a window.

A search that never had to leave anything out, and found no plan, proves that there is none.
"""

from typing import NamedTuple

import numpy as np

from optimizer.balance.bounds import demands, least_work, stations_needed
from optimizer.balance.line import AFTER, BEFORE, COLLAB, HUMAN, NEVER, ROBOT, Flags, Line
from optimizer.balance.loads import (
    FIRST_WORD,
    FLOAT_ROWS,
    KEY,
    PARENT,
    ROBOTS,
    SCORE,
    SCRATCH_ROWS,
    Beam,
    Level,
    extend,
)
from optimizer.balance.workspace import Workspace
from twin.compiling import Floats, Ints

_MOST_RIVALS = 12


class Taste(NamedTuple):
    """How a beam search ranks partial lines; the genetic algorithm breeds these too.

    Attributes:
        backward: Above a half, the line is built from its end.
        bulk: The bonus for placing long tasks, which are hard to fit later.
        urgency: The bonus for placing tasks that much other work waits for.
        thrift: How much it prefers to save for robots the tasks that suit them.
        price: Of using up a robot.
        noise: In the order in which tasks are tried.
        depth: From few loads tried for each of many partial lines, to the opposite.
    """

    backward: float
    bulk: float
    urgency: float
    thrift: float
    price: float
    noise: float
    depth: float


class Packing(NamedTuple):
    """What a beam search came to. If it failed, the last station has all that was left.

    Attributes:
        station: For each of the tasks that it was given, from 0.
        refuted: Whether it proved that they do not fit.
    """

    station: Ints
    has_robot: Flags
    refuted: bool
    steps: int


def find_rivals(line: Line) -> Ints:
    """By direction and task, the shortest tasks that are no easier in any mode and hold up no less."""
    times, count = line.times[:-1], line.size
    rivals = np.full((2, count, _MOST_RIVALS), -1)
    by_length = np.argsort(times[:, HUMAN], kind="stable")
    for onward, follows in ((AFTER, line.precedes), (BEFORE, line.precedes.T)):
        held_up = follows.sum(axis=1)[:-1]
        rank = np.empty(count, dtype=np.int64)  # settles ties, so that no two tasks displace each other
        rank[np.lexsort((held_up, times[:, HUMAN]))] = np.arange(count)
        same_tool = line.tools[:-1, :, None] == line.tools[:-1].T if line.tools.any() else None
        for task in range(count):
            direct = line.links[onward, line.first_link[onward, task] : line.first_link[onward, task + 1]]
            able = follows[:-1, direct].all(axis=1) & (rank > rank[task]) & ~follows[:-1, task]
            able &= (times >= times[task]).all(axis=1)
            if same_tool is not None:
                able &= (same_tool[task].T | (times == NEVER)).all(axis=1)
            found = by_length[able[by_length]][:_MOST_RIVALS]
            rivals[onward, task, : len(found)] = found
    return rivals


def _words(chosen: Flags) -> Ints:
    padded = np.zeros((*chosen.shape[:-1], -(-chosen.shape[-1] // 64) * 64), dtype=np.bool_)
    padded[..., : chosen.shape[-1]] = chosen
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8").astype(np.int64, copy=False)


def _values(line: Line, cycle: int, waiting: Floats, taste: Taste) -> Floats:
    times = np.where(line.times <= cycle, line.times, NEVER)
    times[:, HUMAN] = np.minimum(line.times[:, HUMAN], 4 * cycle)
    worth = line.robot_worth or 0.5
    size = least_work(times, worth) / cycle
    saving = np.maximum(0, 1 - least_work(times, 0.0) / np.maximum(times[:, HUMAN], 1))
    saving = np.where(times[:, HUMAN] > cycle, 0, np.sqrt(saving))
    urgency = waiting / max(waiting.max(), 1e-9)
    value = size * (1 + 0.4 * taste.bulk**2 * size - 0.3 * taste.thrift**2 * saving + 0.3 * taste.urgency**2 * urgency)
    return np.stack([value, value + taste.urgency * size.mean() * urgency], axis=1)


def _select(out: Beam, used: int, width: int, price: float) -> tuple[Beam, bool]:
    """The best distinct partial lines, spread over the numbers of robots used; and whether that is all."""
    rows = np.flatnonzero(out.scores[:used, SCORE] > -np.inf)
    robots = out.rows[rows, ROBOTS]
    order = np.argsort(out.rows[rows, KEY] >> 12 << 12 | robots, kind="stable")
    keys = out.rows[rows[order], KEY]
    order = order[np.concatenate([keys[:1] == keys[:1], keys[1:] != keys[:-1]])]
    rows, robots = rows[order], robots[order]
    complete = len(rows) <= width
    if not complete:
        order = np.argsort(price * robots - out.scores[rows, SCORE], kind="stable")
        rows, robots = rows[order], robots[order].astype(np.int16)
        if robots.min() < robots.max():
            grouped = np.argsort(robots, kind="stable")
            place = np.empty(len(rows), dtype=np.int64)
            place[grouped] = np.arange(len(rows)) - np.searchsorted(robots[grouped], robots[grouped])
            rows = rows[np.argsort(place > width // 3, kind="stable")]
        rows = rows[:width]
    return Beam(out.rows[rows], out.scores[rows]), complete


def pack(
    space: Workspace,
    rivals: Ints,
    tasks: Ints,
    stations: int,
    robots: int,
    cycle: int,
    steps: int,
    taste: Taste,
    random: np.random.Generator,
) -> Packing:
    """Packs tasks into stations. Any task between two of them in precedence must be among them.

    Args:
        rivals: From `find_rivals`.
        steps: About how many loads to try in all.
    """
    line, onward = space.line, BEFORE if taste.backward > 0.5 else AFTER
    inside = np.zeros(line.size + 1, dtype=np.bool_)
    inside[tasks] = True
    of_task, per_robot = demands(line, cycle)
    of_task = np.minimum(of_task, 1e3)
    own = line.work / cycle * inside
    waiting = np.einsum("ij,j->i" if onward == AFTER else "ji,j->i", line.precedes, own) * inside
    needed = stations_needed(own + waiting, line.robot_worth, robots)
    due = _words(inside & (needed > np.arange(stations)[:, None]))
    values = _values(line, cycle, waiting, taste)
    price = (line.robot_worth or 0.5) * (0.3 + 0.9 * taste.price)

    per_level = max(steps // stations // (3 if robots else 1), 1)
    width = max(1, int(per_level / (len(tasks) / 4 + 20 * 50**taste.depth)))
    beam = Beam(
        np.concatenate([np.zeros(FIRST_WORD, dtype=np.int64), _words(~inside)])[None],
        np.concatenate([[0.0], of_task[tasks].sum(axis=0)])[None],
    )
    capacity = 2 * (9 * width + 64)
    out = Beam(np.empty((capacity, beam.rows.shape[1]), dtype=np.int64), np.empty((capacity, beam.scores.shape[1])))
    heap = np.empty(capacity, dtype=np.int64)
    ints, floats = np.zeros((SCRATCH_ROWS, line.size + 2), dtype=np.int64), np.zeros((FLOAT_ROWS, line.size + 2))
    ints[0, :-1] = -1
    history, complete, lenient, refuted, spent = [beam.rows], True, False, False, 0
    while len(history) <= stations and not space.halt[0]:
        left, parents = stations - len(history), len(beam.rows)
        effort = min(per_level // parents, 20_000) if not lenient else 200
        effort = per_level // parents if complete and not lenient else effort
        level = Level(
            tasks, values, of_task, per_robot, due[left], rivals[onward], onward, cycle, robots, left,
            effort, capacity // (2 * parents) - 1 if not lenient else 2, 2 * taste.noise, lenient,
        )  # fmt: skip
        used, taken, whole = extend(*space, level, beam, out, heap, ints, floats, int(random.integers(1, 2**63)))
        spent += taken
        children, all_kept = _select(out, used, min(width, 8) if lenient else width, price)
        complete &= whole and all_kept
        if len(children.rows):
            beam = children
            history.append(beam.rows)
        elif lenient:
            break
        else:
            refuted, lenient = complete, True
            beam, _ = _select(beam, parents, min(width, 8), price)
            history[-1] = beam.rows
    station, has_robot = _trace(history, int(beam.scores[:, SCORE].argmax()), tasks, stations)
    if onward == BEFORE:
        station, has_robot = stations - 1 - station, has_robot[::-1]
    return Packing(station, has_robot, refuted, spent)


def _trace(history: list[Ints], row: int, tasks: Ints, stations: int) -> tuple[Ints, Flags]:
    path = []
    for rows in reversed(history):
        path.append(rows[row])
        row = rows[row, PARENT]
    lines = np.array(path[::-1])
    placed = lines[1:, FIRST_WORD + (tasks >> 6)] >> (tasks & 63) & 1
    has_robot = np.zeros(stations, dtype=np.bool_)
    has_robot[: len(lines) - 1] = np.diff(lines[:, ROBOTS])
    return np.where(placed.any(axis=0), len(placed) - placed.sum(axis=0), stations - 1), has_robot
