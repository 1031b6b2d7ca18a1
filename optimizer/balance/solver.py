"""A line balancing from start to finish: the input, the search, and the replay of one station."""

from collections.abc import Callable

from optimizer.balance.from_cell import MeasuredCell
from optimizer.balance.problem import BalanceProblem
from optimizer.balance.questions import balance
from optimizer.balance.reading import as_problem, check_question, line_source, overridden, read_tasks
from optimizer.balance.result import BalanceOptions, BalanceResult
from optimizer.engine.answers import Control, MethodName, Solved, Source, SourceLike, facts, refusal
from optimizer.engine.cells import replay
from optimizer.engine.control import Progress
from twin.cell.model import Cell
from userfiles import Fault, InputError
from userfiles.options import as_options
from userfiles.sheets import Sheets

_MEASURED, _SEARCHED = 0.3, 0.3  # shares of the progress bar, from a cell


def solve(
    source: BalanceProblem | SourceLike,
    *,
    stations: int | None = None,
    cycle_time: float | None = None,
    robots: int | None = None,
    tool_change: float | None = None,
    max_tools: int | None = None,
    robot_table: bool = False,
    replay_station: int | None = None,
    method: MethodName = "auto",
    seed: int = 0,
    evaluations: int | None = None,
    time_limit: float | None = None,
    workers: int = 1,
    progress: Callable[[Progress], None] = lambda _: None,
    should_stop: Callable[[], bool] = bool,
) -> BalanceResult:
    """Gives each task a station and a worker, a robot or both; places the robots; schedules each station.

    Args:
        source: A problem, a cell, the rows of a table, or a file. An option that is None is as it says.
        stations: Asks for the least cycle time with at most so many.
        cycle_time: Asks for the fewest stations instead.
        robots: The most that may be placed; by default one per station.
        tool_change: The time that a robot takes for one; by default 0, or as measured in a cell.
        max_tools: The most tool types at one station.
        robot_table: Also solve with each smaller number of robots, in half of the time.
        replay_station: From a cell: the station to play in PyBullet, from 1; by default the busiest.
        method: `paper` is the GA of Ma'ruf and Budhiarti; `auto` is the best that we have.
        seed: Without a `time_limit` it fixes the answer, whatever `workers` is.
        evaluations: How many offspring to make. By default up to 160 for `auto`, or no limit if there
            is a `time_limit`; `paper` ends after its published number of generations.
        time_limit: s for the search. Compiling, measuring a cell and the replay come on top.
        workers: Threads for the search, and processes that measure a large cell.
        progress: Is told where the search stands.
        should_stop: Is asked often; True ends the search with the best so far.

    Raises:
        InputError: With the faults in the input.
    """
    line = {"stations": stations, "cycle_time": cycle_time, "robots": robots, "max_tools": max_tools}
    search = {"method": method, "seed": seed, "evaluations": evaluations, "time_limit": time_limit}
    extras = {"tool_change": tool_change, "robot_table": robot_table, "replay_station": replay_station}
    options = as_options(BalanceOptions, line | search | extras)
    given = source if isinstance(source, BalanceProblem) else line_source(source)
    return run(given, options, Control(workers, progress, should_stop)).result


def check(source: Source, options: BalanceOptions) -> None:
    """Raises InputError for what can be seen without a search or a rollout."""
    if isinstance(source, Cell):
        check_question(options)
    else:
        _given_problem(source, options)


def run(source: BalanceProblem | Source, options: BalanceOptions, control: Control) -> Solved[BalanceResult]:
    """`solve`, for callers that draw the answer."""
    if not isinstance(source, Cell):
        return Solved(balance(_given_problem(source, options), options, control))
    check(source, options)
    measured = MeasuredCell(source, control, options.tool_change, options.max_tools)
    if undoable := measured.undoable():
        minimised = "cycle_time" if options.stations else "stations"
        return Solved(BalanceResult(**refusal(*undoable), **facts(options) | {"minimised": minimised}))

    def report(progress: Progress) -> None:
        control.report(progress._replace(fraction=_MEASURED + _SEARCHED * progress.fraction))

    problem = as_problem(measured.line_file(), options).model_copy(
        update={"tool_change": measured.tool_change}
    )
    result = balance(problem, options, control._replace(report=report))
    return _replay(result, measured, options, control) if result.feasible else Solved(result)


def _given_problem(source: BalanceProblem | Sheets, options: BalanceOptions) -> BalanceProblem:
    if options.replay_station:
        cause, fix = "only a cell's stations can be replayed", "Give a cell in place of the table."
        raise InputError(Fault(cause, fix, field="replay_station"))
    if isinstance(source, BalanceProblem):
        return overridden(source, options)
    return as_problem(read_tasks(source), options, source.file)


def _replay(
    result: BalanceResult, measured: MeasuredCell, options: BalanceOptions, control: Control
) -> Solved[BalanceResult]:
    station = options.replay_station or max(result.loads, key=lambda load: load.finish).station
    tasks = [task for task in result.tasks if task.station == station]
    if not tasks:
        result.notes.append(f"There is no station {station} to replay: the line has {result.stations}.")
        return Solved(result)
    played = replay(measured.station_cell(tasks), control)
    if not played.result.feasible:
        message = f"The twin rejects station {station}: {played.result.problems[0].message}"
        fields = result.model_dump(include={"method", "seed", "search_seconds", "minimised", "evaluations"})
        return Solved(BalanceResult(**fields, **refusal(message, proved=False)))
    result.played(played)
    result.replayed_station = station
    result.notes.append(
        f"Each task was timed by itself. In PyBullet, where the agents share their space and return home, "
        f"station {station} takes {played.result.kpis.cycle_time:.2f} s; its schedule ends at "
        f"{result.loads[station - 1].finish:.2f} s."
    )
    if max(len(played.setup.arms), len(played.setup.cell.agents) - len(played.setup.arms)) > 1:
        names = ", ".join(agent.name for agent in played.setup.cell.agents)
        result.notes.append(
            f"The cell's quickest worker and arm for each task stand for the station's own: here {names}. "
            "A real station needs a layout in which one of each reaches everything."
        )
    return Solved(result, played)
