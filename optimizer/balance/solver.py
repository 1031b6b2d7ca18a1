"""A line balancing from start to finish: the input, the search, and the replay of one station."""

from collections.abc import Callable

from optimizer.balance.problem import BalanceProblem
from optimizer.balance.questions import balance
from optimizer.balance.reading import as_problem, line_source, overridden, read_tasks
from optimizer.balance.result import BalanceOptions, BalanceResult
from optimizer.engine.answers import Control, MethodName, Solved, Source, SourceLike, as_options
from optimizer.engine.control import Progress
from twin.cell.model import Cell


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
        evaluations: How many offspring to make. By default 160 for `auto`, or no limit if there is a
            `time_limit`; `paper` ends after its published number of generations.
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


def run(source: BalanceProblem | Source, options: BalanceOptions, control: Control) -> Solved[BalanceResult]:
    """`solve`, for callers that draw the answer."""
    assert not isinstance(source, Cell)
    return Solved(balance(_problem(source, options), options, control))


def _problem(source, options):
    if isinstance(source, BalanceProblem):
        return overridden(source, options)
    return as_problem(read_tasks(source), options, source.file)
