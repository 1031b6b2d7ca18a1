from itertools import product

import moocore
import numpy as np
import pytest

from api.examples import EXAMPLES, TABLES
from benchmarks.instances import random_tasks
from optimizer.engine.control import Budget
from optimizer.reconfigure import exact, solve
from optimizer.reconfigure.memetic import memetic_front
from optimizer.reconfigure.tasks import Choices, read_tasks
from tests.cells import arm, bench_cell, box, carry, worker
from twin.cell.files import parse_cell
from twin.simulation import simulate
from userfiles import InputError
from userfiles.sheets import sheets_of_records

# Enumerated from Tables 1 and 3 of Zhu et al.; the last two are their Table 4.
FRONT = [
    (21700, 1550, 1050),
    (21900, 1500, 900),
    (22600, 1450, 750),
    (22800, 1350, 550),
    (23000, 1300, 400),
    (23200, 1200, 200),
    (23400, 1150, 50),
    (24700, 1100, 0),
]


def points(result):
    return [(point.cost, point.makespan, point.idle) for point in result.front]


def objectives(rows, human):
    sides = [(row, "human" if row["task"] in human else "robot") for row in rows]
    cost = sum(row["quantity"] * row[f"{side}_cost"] for row, side in sides)
    times = [
        sum(r["quantity"] * r[f"{side}_time"] for r, side in sides if side == own)
        for own in ("human", "robot")
    ]
    return round(cost, 6), round(max(times), 6), round(abs(times[0] - times[1]), 6)


def brute_force(rows, limit):
    options = [
        [own for own in (True, False) if row["human_time" if own else "robot_time"] is not None]
        for row in rows
    ]
    found = {
        objectives(rows, {row["task"] for row, own in zip(rows, choice, strict=True) if own})
        for choice in product(*options)
        if sum(choice) <= limit
    }
    return sorted(p for p in found if not any(q != p and all(map(float.__le__, q, p)) for q in found))


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_the_papers_case_has_its_eight_points_and_both_rows_of_table_4(method):
    result = solve(TABLES["machining"], max_human_tasks=5, method=method)
    assert (points(result), result.status, result.gap) == (FRONT, "optimal", 0)
    numbers = [[result.tasks.index(name) + 1 for name in point.human] for point in result.front[-2:]]
    assert numbers == [[2, 5, 6, 10], [1, 2, 6, 10, 11]]


@pytest.mark.parametrize("seed", range(30))
def test_auto_equals_brute_force(seed):
    rows, limit = random_tasks(1 + seed % 9, seed, fixed=0.3), seed % 7
    result = solve(rows, max_human_tasks=limit)
    assert np.reshape(points(result), (-1, 3)) == pytest.approx(np.reshape(brute_force(rows, limit), (-1, 3)))
    assert result.feasible == bool(result.front) != bool(result.problems)
    for point in result.front:
        assert objectives(rows, point.human) == pytest.approx((point.cost, point.makespan, point.idle))


@pytest.mark.parametrize("seed", range(4))
def test_the_ga_nears_the_true_front_and_its_gap_is_never_too_small(seed):
    choices = Choices(read_tasks(sheets_of_records(random_tasks(17, seed)), has_order=False), 5 + 3 * seed)
    now = np.zeros(17, dtype=bool)
    true, found = (
        choices.objectives(choices.totals(genes))
        for genes in (
            exact.exact_front(choices, now),
            memetic_front(choices, now, np.random.default_rng(0), Budget()),
        )
    )
    for front, most in ((found, 0.01), (true[::3], 0.5)):
        reference = exact.reference_point(front)
        shortfall = 1 - moocore.hypervolume(front, ref=reference) / moocore.hypervolume(true, ref=reference)
        assert shortfall <= min(most, exact.hypervolume_gap(choices, front))


def test_a_hundred_tasks_repeat_and_keep_the_limit():
    rows = random_tasks(100, 0)
    first, again = (solve(rows, max_human_tasks=30, seed=2) for _ in range(2))
    assert (first.front, first.status) == (again.front, "feasible")
    assert max(len(point.human) for point in first.front) <= 30
    assert 0 < first.gap < 0.1
    assert objectives(rows, first.front[9].human) == pytest.approx(points(first)[9])


def test_a_changed_order_shows_what_changes_hands_and_moves_no_more_than_it_must():
    current = ["unload-machine", "deburr"]
    result = solve(TABLES["machining"], max_human_tasks=5, current=current, order={"a": 30, "b": 20})
    assert points(result) == [tuple(value / 2 for value in point) for point in FRONT]
    assert (result.current.cost, result.knee) == ((21700 + 1100 + 900) / 2, 6)
    # Loading and unloading have the same figures, so the point is reached by keeping the latter.
    assert [(change.task, change.to) for change in result.front[3].changes] == [("deburr", "robot")]


def test_a_task_counts_only_for_the_parts_that_need_it():
    figures = {"human_cost": 1, "robot_cost": 2, "human_time": 3, "robot_time": 1}
    rows = [
        figures | {"task": task, "parts": parts} for task, parts in (("all", ""), ("x", "A; B"), ("y", "C"))
    ]
    result = solve(rows, order={"a": 10, "B": 5})
    assert (result.tasks, points(result)[0]) == (["all", "x"], (30, 90, 90))
    with pytest.raises(InputError, match="no task names the part 'D'"):
        solve(rows, order={"D": 1})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"robot_time": -2}, "line 3, robot_time: -2 is negative"),
        ({"robot_time": None, "human_cost": None}, "line 3: nobody can do task 't1'"),
        ({"task": "t0"}, "line 3, task: 't0' is on line 2"),
        ({"quantity": None}, "line 3, quantity"),
    ],
)
def test_a_faulty_row_is_named(change, words):
    rows = random_tasks(3, 0)
    rows[1] |= change
    with pytest.raises(InputError, match=words):
        solve(rows)


def test_from_a_cell_an_arm_that_cannot_reach_is_ruled_out_and_the_knee_is_played():
    resources = [
        box("left", (-0.3, -0.1, 0.9)),
        box("right", (0.3, -0.1, 0.9)),
        box("far", (0.74, -0.38, 0.9)),
    ]
    operations = [
        carry(name, source, "right", ["worker", "arm"])
        for name, source in (("near", "left"), ("away", "far"))
    ]
    result = solve(parse_cell(bench_cell([worker(), arm()], operations, resources)), choose=1)
    assert all("away" in point.human for point in result.front)
    by = {operation.name: operation.by for operation in result.cell.operations}
    assert [name for name in by if by[name] == ("worker",)] == result.front[0].human
    assert result.kpis == simulate(result.cell).kpis


def test_a_point_of_the_table_is_verified_in_the_machine_tending_cell():
    result = solve(TABLES["machining"], max_human_tasks=5, cell=EXAMPLES["machine_tending"], choose=8)
    assert {row.operation for row in result.replay.schedule if row.agents == ["worker"]} == {
        *result.front[7].human
    }
    assert (result.engine, result.kpis.collisions) == ("pybullet", 0)
