"""Whether PyBullet bears out the fast engine, on random valid designs of every example cell.

Usage: python -m benchmarks.agreement [--designs N]
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

from api.examples import LAYOUTS
from benchmarks.tables import print_table
from optimizer.engine.workers import available_cores
from optimizer.layout.problem import LayoutProblem, compile_kernels
from twin.cell.files import load_cell


@cache
def problem_of(name: str) -> LayoutProblem:
    return LayoutProblem(load_cell(LAYOUTS[name]))


def compare(name: str, seed: int) -> list[float]:
    """Draws until the fast engine passes a design, and plays that one in PyBullet."""
    problem, random, drawn, fast = problem_of(name), np.random.default_rng(seed), 0, None
    while fast is None:
        design, drawn = problem.constraints.random(random).design(), drawn + 1
        fast = problem.twin.estimate(design, separation=True).kpis
    result = problem.twin.run(design).result
    if not result.feasible:
        print(f"{name}, seed {seed}: {result.problems[0].message}", file=sys.stderr)
        return [drawn, 1, *[np.nan] * 4]
    full = result.kpis
    return [
        drawn,
        0,
        100 * abs(full.cycle_time / fast.cycle_time - 1),
        abs(full.owas - fast.owas),
        1000 * (full.min_separation - fast.min_separation),
        1000 * max(arm.tracking_error for arm in result.arms.values()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=500)
    count = -(-parser.parse_args().designs // len(LAYOUTS))
    compile_kernels()
    rows, rejected = [], 0
    with ProcessPoolExecutor(available_cores()) as pool:
        for name in LAYOUTS:
            drawn, failed, cycle, owas, gap, lag = np.transpose(
                list(pool.map(compare, [name] * count, range(count)))
            )
            spread = f"{np.nanmin(gap):.0f} to {np.nanmax(gap):.0f}"
            worst = [f"{np.nanmax(cycle):.3f}", f"{np.nanmax(owas):.3f}", spread, f"{np.nanmax(lag):.2f}"]
            rows.append([name, int(drawn.sum()), count, int(failed.sum()), *worst])
            rejected += failed.sum()
    header = [
        "Cell",
        "Drawn",
        "Passed by fast",
        "Rejected by PyBullet",
        "Cycle time (%)",
        "OWAS",
        "Separation above fast's (mm)",
        "Tracking (mm)",
    ]
    print_table("PyBullet against the fast engine; the largest differences", header, rows)
    sys.exit(1 if rejected else 0)


if __name__ == "__main__":
    main()
