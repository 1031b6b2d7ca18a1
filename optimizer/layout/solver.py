"""A layout search from start to finish: baseline, search, proof in PyBullet, robustness."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optimizer.engine.answers import MethodName
from optimizer.engine.control import Budget, Progress
from optimizer.engine.loop import Method, run_search
from optimizer.engine.workers import Workers
from optimizer.layout import baseline, paper, robustness
from optimizer.layout.memetic import MemeticGa
from optimizer.layout.objective import Scorer, applicable_kpis, traded_kpis
from optimizer.layout.problem import LayoutProblem, compile_kernels, estimate, problem_from_text, verify
from optimizer.layout.record import Record
from optimizer.layout.result import FrontPoint, Improvement, LayoutOptions, LayoutResult
from optimizer.layout.space import Genome
from twin.cell.model import Cell
from twin.engines.reporting import infeasible, rounded
from twin.results import Kpis, Problem, Simulation
from twin.simulation import Estimate, Run
from twin.warm_up import warm_up
from userfiles import Fault, InputError

if TYPE_CHECKING:
    from optimizer.layout.pareto import FrontSearch

AUTO_ROLLOUTS = 3000
_BASELINE_SHARE = 0.3  # of a time limit, at most
_FRONT_SHARE = 0.6  # of the budget, with `pareto`
_FRONT_POINTS = 12
_SEARCH_BEGINS, _SEARCH_ENDS = 0.05, 0.9  # on the progress bar


class LayoutRun(NamedTuple):
    """A result with what it takes to draw it.

    Attributes:
        after: The answer's run; None if nothing is feasible.
        random_kpis, search_kpis: By KPI, the fast engine's values over the baseline and the search.
    """

    result: LayoutResult
    problem: LayoutProblem
    after: Run | None
    random_kpis: dict[str, list[float]]
    search_kpis: dict[str, list[float]]


def solve(
    cell: Cell,
    *,
    method: MethodName = "auto",
    seed: int = 0,
    rollouts: int | None = None,
    time_limit: float | None = None,
    pareto: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
) -> LayoutResult:
    """Finds where things should stand and who should do what.

    Args:
        cell: Its `move` ranges and `by` lists are the choices.
        method: `paper` is the algorithm of Cella et al.; `auto` is the best that we have.
        seed: With `rollouts`, it fixes the answer, whatever `workers` and `scheduler` are.
        rollouts: The search's budget. By default 124 for `paper` and 3000 for `auto`, or no limit
            if there is a `time_limit`.
        time_limit: s for the baseline and the search. The proof in PyBullet comes on top.
        pareto: Also search for the trade-off front.
        workers: Processes. With more than one, a script needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose workers then do the rollouts.

    Raises:
        InputError: No weighted KPI applies, or a file that the cell names or the scheduler is unusable.
    """
    options = LayoutOptions(method=method, seed=seed, rollouts=rollouts, time_limit=time_limit, pareto=pareto)
    return run_layout(cell, options, workers=workers, scheduler=scheduler).result


def run_layout(
    cell: Cell,
    options: LayoutOptions,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    report: Callable[[Progress], None] = lambda _: None,
    should_stop: Callable[[], bool] = bool,
) -> LayoutRun:
    """`solve`, for callers that show progress, stop it early, or draw the answer."""
    if not any(getattr(cell.objective, name) for name in applicable_kpis(cell)):
        fix = f"Give a weight to one of: {', '.join(applicable_kpis(cell))}."
        raise InputError(Fault("no KPI with a weight applies to this cell's agents", fix, field="objective"))
    problem = LayoutProblem(cell)
    compile_kernels()
    warm_up(guarded=bool(cell.safety))
    with Workers(problem, problem_from_text, problem.as_text(), workers, scheduler) as pool:
        return _Job(problem, options, pool, report, should_stop).run()


class _Job:
    def __init__(
        self,
        problem: LayoutProblem,
        options: LayoutOptions,
        pool: Workers[LayoutProblem],
        report: Callable[[Progress], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self._problem, self._options, self._pool = problem, options, pool
        self._report, self._should_stop = report, should_stop
        self._baseline = baseline.Baseline()
        self._front_search: FrontSearch | None = None
        self._dropped: list[Problem] = []

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._options.seed, stream])

    def run(self) -> LayoutRun:
        problem, options = self._problem, self._options
        conflict = problem.constraints.task_limits.conflict()
        seconds = 0.0 if conflict else options.time_limit or math.inf
        drawing = Budget(baseline.MOST_ROLLOUTS, _BASELINE_SHARE * seconds, self._should_stop)
        self._baseline.draw(
            problem,
            self._pool,
            self._random(0),
            drawing,
            lambda share: self._report(Progress("baseline", share * _SEARCH_BEGINS)),
        )
        scorer = Scorer(
            problem.cell.objective, [outcome.kpis for outcome in self._baseline.estimates if outcome.kpis]
        )
        default = (
            math.inf if options.time_limit else paper.ROLLOUTS if options.method == "paper" else AUTO_ROLLOUTS
        )
        budget = Budget(
            options.rollouts or default, seconds - drawing.elapsed, self._should_stop, drawing.interrupted
        )
        record = self._search(scorer, budget)
        search_seconds = budget.elapsed

        self._report(self._progress("proving in PyBullet", _SEARCH_ENDS, record))
        medians = self._baseline.median_designs()
        replayed = list(dict.fromkeys(medians.values()))
        designs = [
            genome.design()
            for genome in (problem.space.written, *(self._baseline.genomes[i] for i in replayed))
        ]
        before, *typical = self._pool.submit(verify, designs)()
        after = self._prove(scorer, record, before)
        verdict = (
            after.result
            if after
            else infeasible("pybullet", [conflict] if conflict else self._why_not(record), played=False)
        )
        result = LayoutResult(
            **dict(verdict),
            cell=after and problem.twin.setup.pinned_cell(after.timeline.design),
            method=options.method,
            seed=options.seed,
            rollouts=record.rollouts,
            search_seconds=round(search_seconds, 3),
            interrupted=budget.interrupted,
            objective=after and round(scorer(after.result.kpis), 4),
            before=before,
            baseline=self._median_kpis(medians, dict(zip(replayed, typical, strict=True))),
            baseline_designs=len(self._baseline.genomes),
            dropped_finalists=len(self._dropped),
            convergence=[
                Improvement(
                    rollout=found.rollout,
                    objective=round(found.objective, 4),
                    cycle_time=rounded(found.kpis).cycle_time,
                )
                for found in record.improvements
            ],
        )
        if after and options.pareto:
            self._report(self._progress("proving the front", 0.93, record))
            result.front = self._front(after)
        if after and not budget.interrupted:
            self._report(self._progress("varying the workers", 0.96, record))
            result.robustness = robustness.assess(problem, self._pool, after.timeline, self._random(3))
        self._report(self._progress("done", 1.0, record))
        random_kpis = {name: self._baseline.values(name) for name in record.samples}
        return LayoutRun(result, problem, after, random_kpis, {k: list(v) for k, v in record.samples.items()})

    def _search(self, scorer: Scorer, budget: Budget) -> Record:
        problem, options, record = self._problem, self._options, Record(scorer)

        def observe(genomes: Sequence[Genome], outcomes: Sequence[Estimate]) -> None:
            record.add(genomes, outcomes)
            fraction = _SEARCH_BEGINS + (_SEARCH_ENDS - _SEARCH_BEGINS) * budget.used(record.rollouts)
            self._report(self._progress("searching", fraction, record))

        def stage(method: Method[Genome, Estimate], rollouts: float, seconds: float) -> None:
            part = Budget(rollouts, seconds, self._should_stop, budget.interrupted)
            run_search(method, partial(self._pool.submit, estimate), part, observe)
            budget.interrupted = part.interrupted

        share = 1 - _FRONT_SHARE * options.pareto
        rollouts = float(np.ceil(share * budget.evaluations))
        if options.method == "paper":
            stage(paper.PaperGa(problem, scorer, self._random(1)), rollouts, share * budget.seconds)
        else:
            stage(MemeticGa(problem, scorer, self._random(1), rollouts), rollouts, share * budget.seconds)
        if options.pareto and record.best:
            from optimizer.layout.pareto import FrontSearch

            seeds = [found.genome for found in record.finalists()]
            self._front_search = FrontSearch(problem, traded_kpis(problem.cell), seeds, self._random(2))
            stage(self._front_search, budget.evaluations - record.rollouts, budget.seconds - budget.elapsed)
        return record

    def _prove(self, scorer: Scorer, record: Record, before: Simulation) -> Run | None:
        """The best design that PyBullet accepts. For `auto`, the user's own and the random ones compete."""
        problem = self._problem
        rivals = Record(scorer)
        rivals.add(self._baseline.genomes, self._baseline.estimates)
        finalists = [(found.objective, found.genome) for found in record.finalists()]
        spares = [(found.objective, found.genome) for found in rivals.finalists()]
        own = math.inf
        if before.feasible and problem.constraints.allow_written():
            own = scorer(before.kpis)
            spares.append((own, problem.space.written))
        spares.sort(key=lambda entry: entry[0])
        finalists += spares
        if self._options.method == "auto":
            finalists.sort(key=lambda entry: entry[0])
        for _, genome in finalists:
            run = problem.twin.run(genome.design())
            if not run.result.feasible:
                self._dropped.append(run.result.problems[0])
            elif self._options.method == "paper" or scorer(run.result.kpis) <= own:
                return run
        return None

    def _why_not(self, record: Record) -> list[Problem]:
        """What stands in the way of the design that came closest."""
        if self._dropped:
            return self._dropped[:1]
        genome = record.nearest_miss[0] if record.nearest_miss else self._problem.space.written
        if broken := self._problem.constraints.explain(genome):
            return [broken]
        problems = self._problem.twin.run(genome.design()).result.problems
        message = "The search ended before it had found a feasible design. Give it more time."
        return problems or [Problem(kind="limit", message=message)]

    def _median_kpis(self, medians: dict[str, int], replays: dict[int, Simulation]) -> Kpis:
        """PyBullet's value for each median design; the fast engine's where it gives none."""
        values = {"collisions": 0} if medians else {}
        for name, index in medians.items():
            kpis = replays[index].kpis if replays[index].feasible else self._baseline.estimates[index].kpis
            values[name] = getattr(kpis, name)
        return rounded(Kpis(**values))

    def _front(self, after: Run) -> list[FrontPoint]:
        from optimizer.layout.pareto import costs, undominated

        search, proved = self._front_search, [(after.timeline.design, after.result)]
        if search:
            designs = [genome.design() for genome in search.front(_FRONT_POINTS)]
            proved += [
                pair
                for pair in zip(designs, self._pool.submit(verify, designs)(), strict=True)
                if pair[1].feasible
            ]
            proved = [
                proved[i] for i in undominated([costs(result.kpis, search.names) for _, result in proved])
            ]
        setup = self._problem.twin.setup
        return [FrontPoint(kpis=result.kpis, cell=setup.pinned_cell(design)) for design, result in proved]

    @staticmethod
    def _progress(stage: str, fraction: float, record: Record) -> Progress:
        best = f"{record.best.kpis.cycle_time:.1f} s" if record.best else ""
        return Progress(stage, fraction, record.rollouts, best)
