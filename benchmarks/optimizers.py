"""Replenishment, reconfiguration and allocation: against the papers' methods, and at ten times the size.

Usage: python -m benchmarks.optimizers [replenish] [reconfigure] [allocate] [scale]
"""

import math
import sys
import time
import tracemalloc
from functools import partial

import moocore
import numpy as np

import cotwin
from api.examples import TABLES
from benchmarks.instances import random_actions, random_tasks
from benchmarks.tables import print_table
from optimizer.engine.control import Budget
from optimizer.reconfigure.exact import reference_point
from optimizer.reconfigure.memetic import MOST_POINTS
from optimizer.reconfigure.paper import POPULATION, paper_front
from optimizer.reconfigure.tasks import Choices, read_tasks
from userfiles.sheets import sheets_of_records

_LAMP = {"socket": 9, "bulb": 6}
_SEEDS = 10


def replenish() -> None:
    rows = []
    for method in ("auto", "paper"):
        runs = [
            cotwin.optimize_replenish(units=100, materials=_LAMP, method=method, seed=seed)
            for seed in range(50)
        ]
        trips, seconds = [run.trips for run in runs], np.mean([run.search_seconds for run in runs])
        rows.append([method, f"{np.mean(trips):.2f}", min(trips), max(trips), f"{seconds:.3f}"])
    print_table(
        "100 units, capacities 9 and 6, 50 runs",
        ["Method", "Mean trips", "Least", "Most", "Search (s)"],
        rows,
    )


def reconfigure() -> None:
    rows = []
    for limit in (25, 100):
        figures = []
        for seed in range(_SEEDS):
            tasks = random_tasks(100, seed)
            choices = Choices(read_tasks(sheets_of_records(tasks), has_order=False), limit)
            result = cotwin.optimize_reconfigure(tasks, max_human_tasks=limit, seed=seed)
            fronts = [np.array([(point.cost, point.makespan, point.idle) for point in result.front])]
            for population in (POPULATION, MOST_POINTS):
                genes = paper_front(
                    choices, seed, Budget(seconds=result.search_seconds), population, math.inf
                )
                fronts.append(choices.objectives(choices.totals(genes)))
            reference = reference_point(np.vstack(fronts))
            own, *peers = (
                moocore.hypervolume(front, ref=reference) if len(front) else 0.0 for front in fronts
            )
            figures.append(
                [result.search_seconds, 100 * result.gap, *np.divide(peers, own), own > max(peers)]
            )
        seconds, gap, small, large, wins = np.mean(figures, axis=0)
        rows.append(
            [
                limit,
                f"{seconds:.1f}",
                f"{gap:.1f}",
                f"{small:.3f}",
                f"{large:.3f}",
                f"{wins * _SEEDS:.0f} of {_SEEDS}",
            ]
        )
    header = [
        "Task limit",
        "Time (s)",
        "auto's gap (%)",
        f"NSGA-II of {POPULATION}",
        f"NSGA-II of {MOST_POINTS}",
        "auto ahead",
    ]
    print_table("100 free tasks: hypervolume as a share of auto's, in equal time", header, rows)


def allocate() -> None:
    rows = []
    for mode in ("1h1r", "multi-station", "flexible"):
        solve = partial(cotwin.optimize_allocate, TABLES["mold_actions"], mode=mode)
        best, runs = solve(), [solve(method="paper", seed=seed) for seed in range(_SEEDS)]
        hits = sum(run.objective < best.objective + 1e-8 for run in runs)
        mean = np.mean([run.objective for run in runs])
        rows.append([mode, f"{best.objective:.4f}", best.status, f"{mean:.4f}", f"{hits} of {_SEEDS}"])
    print_table(
        "The objective on the table mold_actions",
        ["Mode", "auto", "Status", "paper, mean", "paper at the optimum"],
        rows,
    )


def scale() -> None:
    twenty = {str(index): 30 + 7 * index for index in range(20)}
    jobs = {
        "replenish, 100 units": partial(cotwin.optimize_replenish, units=100, materials=_LAMP),
        "replenish, 1,000 units": partial(cotwin.optimize_replenish, units=1000, materials=_LAMP),
        "replenish, 1,000 units of 20 materials": partial(
            cotwin.optimize_replenish, units=1000, materials=twenty
        ),
        **{
            f"reconfigure, {count:,} tasks": partial(cotwin.optimize_reconfigure, random_tasks(count, 0))
            for count in (11, 20, 110, 1000)
        },
        **{
            f"allocate, {count} actions, all modes": partial(
                cotwin.optimize_allocate, random_actions(count, 0), mode="multi-station"
            )
            for count in (44, 440)
        },
    }
    rows = []
    for name, job in jobs.items():
        job()
        started = time.perf_counter()
        result, seconds = job(), time.perf_counter() - started
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([name, f"{seconds:.2f}", f"{peak / 1e6:.0f}", result.status])
    print_table(
        "auto from a table, on one core",
        ["Job", "Time (s)", "Peak of its arrays and objects (MB)", "Status"],
        rows,
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (replenish, reconfigure, allocate, scale)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
