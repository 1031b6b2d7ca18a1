"""Line balancing against the best published results, the paper's GA and a plain CP-SAT model.

Usage: python -m benchmarks.balance DATA [--parts NAME ...] [--log FILE] [--workers N] [--seed N]

DATA holds `cobot_lines/` and `scholl/`; docs/balance.md says where to get them. Each run is appended to
the log as it ends, and one that is already there is not repeated.
"""

import argparse
import csv
import json
import math
import random
import resource
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.tables import print_table
from optimizer.balance import BalanceProblem, solve
from optimizer.balance.checker import violations
from optimizer.balance.encoding import Encoding
from optimizer.balance.exact import ExactModel
from optimizer.balance.line import HUMAN
from optimizer.balance.methods import compile_kernels
from optimizer.balance.problem import LineTask
from optimizer.balance.reading import as_problem, line_source, read_tasks
from optimizer.balance.result import BalanceOptions
from optimizer.balance.timetable import timetable
from optimizer.engine.control import Budget
from optimizer.engine.workers import available_cores

PARTS = ("cobots", "scholl", "stations", "methods", "large")
# The files, the seconds for each, and the best published mean (Huang et al. 2024, supplement, Table A2).
GROUPS = {
    "20 tasks, 5 stations": ("*n=20_*_RF0.4_R2_S5.csv", 3, 1082.78),
    "50 tasks, 13 stations": ("*n=50_*_RF0.4_R5_S13.csv", 10, 1009.98),
    "100 tasks, 25 stations": ("*n=100_*_RF0.4_R10_S25.csv", 10, 897.70),
    "100 tasks, 50 stations": ("*n=100_*_RF0.2_R10_S50.csv", 10, 591.52),
}
SCHOLL_SECONDS, SAMPLE = 2, 10
LARGE = {
    "250 stations, 100 robots": {"stations": 250, "robots": 100},
    "100 stations, 40 robots, tools": {"stations": 100, "robots": 40, "tool_change": 5, "max_tools": 2},
    "10 stations, 5 robots, tools": {"stations": 10, "robots": 5, "tool_change": 5},
    "cycle time 300, 50 robots": {"cycle_time": 300, "robots": 50},
}


class Case(NamedTuple):
    name: str
    problem: BalanceProblem
    seconds: float
    best: float = math.nan


def load(path: Path, **options: float) -> BalanceProblem:
    return as_problem(read_tasks(line_source(path)), BalanceOptions(**options))


def cobot_cases(data: Path, group: str) -> list[Case]:
    pattern, seconds, _ = GROUPS[group]
    return [Case(path.stem, load(path), seconds) for path in sorted((data / "cobot_lines").glob(pattern))]


def scholl_cases(data: Path, table: str = "optima.csv", given: str = "stations") -> Iterator[Case]:
    for row in csv.DictReader((data / "scholl" / table).read_text().splitlines()):
        problem = load(data / "scholl" / row["file"], **{given: int(row[given])})
        yield Case(f"{row['instance']} {given} {row[given]}", problem, SCHOLL_SECONDS, int(row["best"]))


def large_line(count: int = 1000, **settings: float) -> BalanceProblem:
    """Times in hundredths; each task waits for up to two of the forty before it."""
    draw, tasks = random.Random(0), []
    for index in range(count):
        human = round(draw.uniform(5, 100), 2)
        earlier = range(max(0, index - 40), index)
        task = LineTask(
            task=str(index),
            human=human,
            robot=round(human * draw.uniform(1.2, 2.2), 2) if draw.random() < 0.5 else None,
            collab=round(human * 0.7, 2) if draw.random() < 0.4 else None,
            after=draw.sample(earlier, min(index, draw.choice([0, 1, 1, 2, 2]))),
            robot_tool=draw.choice("ABCD"),
            collab_tool=draw.choice("ABCD"),
        )
        tasks.append(task)
    return BalanceProblem(tasks=tasks, **settings)


def plain_model(problem: BalanceProblem, seconds: float, workers: int, seed: int) -> dict:
    """The exact model with no start, within the textbook bounds; building it is not on the clock."""
    encoding = Encoding(problem)
    line = encoding.line(problem.stations, problem.usable_robots)
    by_hand, shortest = line.times[:, HUMAN], int(line.times.min(axis=1).max())
    longest = int(by_hand.sum() // problem.stations + by_hand.max())
    model = ExactModel(line, problem.stations, problem.usable_robots, shortest, longest)
    found = model.solve(budget := Budget(seconds=seconds), workers=workers, seed=seed)
    if not found.stations:
        return {"value": None, "seconds": budget.elapsed}
    value = encoding.as_time(found.cycle)
    assert not violations(problem, timetable(encoding, line, found.stations)[0], value)
    return {"value": value, "bound": encoding.as_time(found.bound), "seconds": budget.elapsed}


class Runner:
    def __init__(self, log: Path | None, workers: int, seed: int) -> None:
        self.log, self.workers, self.seed = log, workers, seed
        lines = log.read_text().splitlines() if log and log.exists() else []
        self.done = {(run["case"], run["method"], run["seed"]): run for run in map(json.loads, lines)}

    def run(self, case: Case, method: str = "auto") -> dict:
        key = (case.name, method, self.seed)
        if key not in self.done:
            self.done[key] = dict(zip(("case", "method", "seed"), key, strict=True)) | self._measure(
                case, method
            )
            if self.log:
                with self.log.open("a") as log:
                    print(json.dumps(self.done[key]), file=log)
        return self.done[key]

    def _measure(self, case: Case, method: str) -> dict:
        if method == "CP-SAT":
            return plain_model(case.problem, case.seconds, self.workers, self.seed)
        compile_kernels(method)
        wall, processor = time.perf_counter(), time.process_time()
        result = solve(
            case.problem, method=method, seed=self.seed, time_limit=case.seconds, workers=self.workers
        )
        return {
            "value": getattr(result, result.minimised),
            "bound": result.bound,
            "seconds": time.perf_counter() - wall,
            "core_seconds": time.process_time() - processor,
            "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        }


def percent(share: float) -> str:
    return f"{100 * share:+.3f} %"


def proofs_and_times(runs: list[dict]) -> list[str]:
    return [
        f"{sum(run['value'] == run['bound'] for run in runs)} of {len(runs)}",
        f"{100 * mean(1 - run['bound'] / run['value'] for run in runs):.2f} %",
        f"{mean(run['seconds'] for run in runs):.1f} / {max(run['seconds'] for run in runs):.2f}",
        f"{sum(run['core_seconds'] for run in runs) / sum(run['seconds'] for run in runs):.1f}",
    ]


PROOFS_AND_TIMES = ("Proven optimal", "Gap to our bound", "Mean / longest s", "Cores in use")


def cobots(data: Path, runner: Runner) -> None:
    rows = []
    for group, (_, seconds, published) in GROUPS.items():
        runs = [runner.run(case) for case in cobot_cases(data, group)]
        ours = mean(run["value"] for run in runs)
        figures = [f"{published:.2f}", f"{ours:.2f}", percent(ours / published - 1)]
        rows.append([group, f"{seconds} s", *figures, *proofs_and_times(runs)])
    header = ["Group", "Limit", "Best published", "auto", "Difference", *PROOFS_AND_TIMES]
    print_table("Mean cycle time on cobot lines", header, rows)


def against_best(title: str, cases: list[Case], runner: Runner) -> None:
    runs = [runner.run(case) for case in cases]
    gaps = [run["value"] / case.best - 1 for run, case in zip(runs, cases, strict=True)]
    counts = f"{sum(gap < 0 for gap in gaps)} / {gaps.count(0)} / {sum(gap > 0 for gap in gaps)}"
    row = [percent(mean(gaps)), percent(max(gaps)), counts, *proofs_and_times(runs)]
    print_table(title, ["Mean gap", "Worst gap", "Better / equal / worse", *PROOFS_AND_TIMES], [row])


def scholl(data: Path, runner: Runner) -> None:
    against_best("Scholl's cases: the least cycle time", list(scholl_cases(data)), runner)


def stations(data: Path, runner: Runner) -> None:
    cases = list(scholl_cases(data, "optima_salbp1.csv", "cycle_time"))
    against_best("Scholl's cases: the fewest stations", cases, runner)


def methods(data: Path, runner: Runner) -> None:
    sets = {group: cobot_cases(data, group) for group in GROUPS} | {"Scholl": list(scholl_cases(data))}
    rows = []
    for name, cases in sets.items():
        sample = cases[:: len(cases) // SAMPLE][:SAMPLE]
        ours = [runner.run(case)["value"] for case in sample]
        rows.append([name, f"{mean(ours):.1f}"])
        for method in ("paper", "CP-SAT"):
            values = [runner.run(case, method)["value"] for case in sample]
            gaps = [value / own - 1 for value, own in zip(values, ours, strict=True) if value]
            rows[-1] += [f"{100 * mean(gaps):+.1f} %" if gaps else "–", len(gaps)]
    header = ["Set", "auto", "paper", "solved", "CP-SAT", "solved"]
    print_table(
        f"{SAMPLE} of each set: auto's mean, and the others' mean excess where they solve", header, rows
    )


def large(_: Path, runner: Runner) -> None:
    rows = []
    for name, settings in LARGE.items():
        run = runner.run(Case(name, large_line(**settings), 10))
        gap = f"{100 * (1 - run['bound'] / run['value']):.1f} %"
        rows.append([name, run["value"], gap, f"{run['seconds']:.2f}", round(run["megabytes"])])
    print_table("1,000 tasks in 10 s", ["Line", "Answer", "Gap to our bound", "s", "Peak MB so far"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--log", type=Path)
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    runner = Runner(arguments.log, arguments.workers, arguments.seed)
    for part in (large, cobots, scholl, stations, methods):  # `large` first, so that the peak is its own
        if part.__name__ in arguments.parts:
            part(arguments.data, runner)


if __name__ == "__main__":
    main()
