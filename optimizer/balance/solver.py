"""A line balancing from start to finish: either question, the table of robots, and the check."""

import math
from collections.abc import Callable
from typing import NamedTuple

from optimizer.balance.answer import Station
from optimizer.balance.bounds import station_bound
from optimizer.balance.checker import violations
from optimizer.balance.encoding import Encoding
from optimizer.balance.methods import Question, Searcher, compile_kernels, portion
from optimizer.balance.problem import BalanceProblem
from optimizer.balance.reasons import why_not
from optimizer.balance.result import BalanceOptions, BalanceResult, MethodName, RobotRow
from optimizer.balance.timetable import timetable
from optimizer.engine.control import Budget, Progress

AUTO_EVALUATIONS = 160
_ROW_EVALUATIONS = 45  # for each smaller number of robots, at most
_GLANCE_EVALUATIONS, _GLANCE_SHARE = 6, 0.15  # for each step of the bisection on stations
_RESERVE_SECONDS, _RESERVE_PER_TASK = 0.015, 1e-4  # of a time limit, to write the answer out and check it


class _Outcome(NamedTuple):
    """Stations, or none; and a bound in ticks or in stations, which is None if there can be no answer."""

    stations: list[Station]
    bound: int | None


def solve(
    problem: BalanceProblem,
    *,
    method: MethodName = "auto",
    seed: int = 0,
    evaluations: int | None = None,
    time_limit: float | None = None,
    robot_table: bool = False,
    workers: int = 1,
    progress: Callable[[Progress], None] = lambda _: None,
    should_stop: Callable[[], bool] = bool,
) -> BalanceResult:
    """Assigns tasks to stations and to worker, robot or both, places the robots, and schedules each station.

    Args:
        problem: With `stations` it asks for the least cycle time; with `cycle_time`, the fewest stations.
        method: `paper` is the algorithm of Ma'ruf and Budhiarti; `auto` is the best that we have.
        seed: Without a `time_limit` it fixes the answer, whatever `workers` is.
        evaluations: How many offspring to make. By default 160 for `auto`, or no limit if there is a
            `time_limit`; `paper` ends after its published number of generations.
        time_limit: s, not counting compilation. `auto` ends sooner if it proves its answer optimal.
        robot_table: Also solve with each smaller number of robots, in half of the time.
        workers: Threads.
        progress: Is told where the search stands.
        should_stop: Is asked often; True ends the search with the best so far.
    """
    options = BalanceOptions(
        method=method, seed=seed, evaluations=evaluations, time_limit=time_limit, robot_table=robot_table
    )
    compile_kernels(options.method)
    return _Job(problem, options, workers, progress, should_stop).run()


class _Job:
    def __init__(
        self,
        problem: BalanceProblem,
        options: BalanceOptions,
        workers: int,
        progress: Callable[[Progress], None],
        should_stop: Callable[[], bool],
    ) -> None:
        unlimited = options.time_limit or options.method == "paper"
        reserve = _RESERVE_SECONDS + _RESERVE_PER_TASK * len(problem.tasks)
        self._budget = Budget(
            options.evaluations or (math.inf if unlimited else AUTO_EVALUATIONS),
            max(options.time_limit - reserve, options.time_limit / 2) if options.time_limit else math.inf,
            should_stop,
        )
        self._problem, self._options, self._progress = problem, options, progress
        self._encoding = Encoding(problem)
        self._searcher = Searcher(self._encoding, options.method, options.seed, workers, self._observe)
        self._planned = self._budget.evaluations
        self._best = ""

    def run(self) -> BalanceResult:
        budget, outcomes = self._budget, [_Outcome([], 0)]
        most = self._problem.usable_robots
        rows = most if self._options.robot_table else 0
        row_evaluations = budget.evaluations
        if self._options.method == "auto" and not self._options.time_limit:
            row_evaluations = min(row_evaluations, _ROW_EVALUATIONS)
        self._planned += rows and rows * row_evaluations
        for robots in range(rows):
            share = 1 / (2 * rows - robots)
            outcomes.append(self._search(robots, outcomes[-1], portion(budget, row_evaluations, share)))
        outcomes.append(self._search(most, outcomes[-1], budget))
        result = self._result(outcomes[-1], most)
        if self._options.robot_table:
            result.robot_table = self._robot_table(outcomes[1:])
        result.search_seconds = round(budget.elapsed, 3)
        self._progress(Progress("done", 1.0, result.evaluations, self._best))
        return result

    def _search(self, robots: int, earlier: _Outcome, budget: Budget) -> _Outcome:
        """Never worse than `earlier`, which had fewer robots."""
        if self._problem.stations is None:
            return self._fewest_stations(robots, earlier.stations, budget)
        stations = min(self._problem.stations, len(self._problem.tasks))
        answer = self._searcher.answer(Question(stations, robots, start=earlier.stations), budget)
        answer = answer.joined(answer._replace(stations=earlier.stations))
        impossible = answer.bound >= self._encoding.line(stations, robots).forbidden
        return _Outcome(answer.stations, None if impossible else answer.bound)

    def _fewest_stations(self, robots: int, best: list[Station], budget: Budget) -> _Outcome:
        """A quick bisection, and then all that is left for one station fewer at a time."""
        searcher, count = self._searcher, len(self._problem.tasks)
        goal = self._encoding.ticks_within(self._problem.cycle_time or 0)
        line, first = self._encoding.line(count, robots), searcher.evaluations
        low = hopeful = station_bound(line, min(goal, line.forbidden - 1), robots)
        while low < (len(best) or count + 1):
            left = budget.evaluations - (searcher.evaluations - first)
            if best and (left <= 0 or budget.is_over()):
                break
            glance = hopeful < len(best) - (searcher.method == "auto")
            if not glance and best and searcher.method == "paper":
                break
            stations = (hopeful + len(best) - 1) // 2 if glance else (len(best) or count + 1) - 1
            if glance and searcher.method == "auto":
                part = portion(budget, min(left, _GLANCE_EVALUATIONS), _GLANCE_SHARE)
            else:
                part = portion(budget, left, 0.5 if searcher.method == "paper" else 1.0)
            answer = searcher.answer(Question(stations, robots, goal), part)
            if answer.cycle <= goal:
                best = [station for station in answer.stations if len(station.order)]
                self._best = f"{len(best)} stations"
                continue
            hopeful = max(hopeful, stations + 1)
            if answer.bound > min(goal, line.forbidden - 1):
                low = stations + 1
            elif not glance:
                break
        return _Outcome(best, low if low <= count else None)

    def _result(self, outcome: _Outcome, robots: int) -> BalanceResult:
        problem, encoding = self._problem, self._encoding
        result = BalanceResult(
            feasible=bool(outcome.stations),
            minimised="cycle_time" if problem.stations else "stations",
            method=self._options.method,
            seed=self._options.seed,
            evaluations=self._searcher.evaluations,
            search_seconds=0,
            interrupted=self._budget.interrupted,
        )
        if not outcome.stations or outcome.bound is None:
            result.reason = why_not(problem, is_proven=outcome.bound is None)
            return result
        stations = [station for station in outcome.stations if len(station.order)]
        cycle = max(station.cycle for station in stations)
        result.tasks, result.loads = timetable(encoding, encoding.line(len(stations), robots), stations)
        result.cycle_time, result.stations = encoding.as_time(cycle), len(stations)
        result.robots = sum(load.has_robot for load in result.loads)
        reached = cycle if problem.stations else len(stations)
        result.bound = encoding.as_time(outcome.bound) if problem.stations else outcome.bound
        result.gap, result.optimal = (
            round(1 - outcome.bound / reached, 6) if reached else 0,
            reached == outcome.bound,
        )
        broken = violations(problem.model_copy(update={"robots": robots}), result.tasks, result.cycle_time)
        if broken or reached < outcome.bound:
            cause = broken[0] if broken else "it is below its own bound"
            raise RuntimeError(
                f"The checker refused the answer: {cause}. Please report this, with the input."
            )
        return result

    def _robot_table(self, outcomes: list[_Outcome]) -> list[RobotRow]:
        rows: list[RobotRow] = []
        before: int | None = None
        for robots, (stations, bound) in enumerate(outcomes):
            if bound is not None:  # what holds with more robots holds with fewer
                bound = max(later.bound or 0 for later in outcomes[robots:])
            row = self._result(_Outcome(stations, bound), robots)
            reached = (
                max((s.cycle for s in stations), default=None) if self._problem.stations else row.stations
            )
            saving: float | None = None
            if before is not None and reached is not None:
                saving = (
                    self._encoding.as_time(before - reached) if self._problem.stations else before - reached
                )
            before = reached
            rows.append(
                RobotRow(
                    robots=robots,
                    cycle_time=row.cycle_time,
                    stations=row.stations,
                    bound=row.bound,
                    saving=saving,
                )
            )
        return rows

    def _observe(self, cycle: float) -> None:
        if self._problem.stations and cycle < math.inf:
            self._best = f"{self._encoding.as_time(int(cycle)):g}"
        done = self._searcher.evaluations
        fraction = min(1.0, max(done / self._planned, self._budget.used(0)))
        self._progress(Progress("searching", fraction, done, self._best))
