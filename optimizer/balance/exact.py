"""The whole problem as one CP-SAT model. It settles small lines, and is the yardstick for the search."""

from concurrent.futures import ThreadPoolExecutor, wait
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from optimizer.balance.balances import Balance, Station
from optimizer.balance.line import AFTER, HUMAN, ROBOT, Line
from optimizer.engine.control import Budget

_POLL_SECONDS = 0.05


class ExactModel:
    """Stations follow one another on one axis of time, each with a slot of `longest` ticks.

    Args:
        shortest, longest: The cycle times to consider. The first must be a valid lower bound.
    """

    def __init__(self, line: Line, stations: int, robots: int, shortest: int, longest: int) -> None:
        self._line, self._stations, self._shortest, self._longest = line, stations, shortest, longest
        model = self._model = cp_model.CpModel()
        tasks = range(line.size)
        self._cycle = model.new_int_var(shortest, longest, "cycle")
        self._start = [model.new_int_var(0, longest, "") for _ in tasks]
        self._station = [model.new_int_var(0, stations - 1, "") for _ in tasks]
        self._moment = [model.new_int_var(0, stations * (longest + 1), "") for _ in tasks]
        self._uses = {way: model.new_bool_var("") for way in self._ways()}
        self._time = [
            sum(int(line.times[task, m]) * self._uses[task, m] for m in range(3) if (task, m) in self._uses)
            for task in tasks
        ]
        self._placed = {way: [model.new_bool_var("") for _ in range(stations)] for way in self._uses}
        self._add_assignment()
        self._add_timing()
        self._add_robots(robots)
        if line.tool_change:
            self._add_tool_changes()
        model.minimize(self._cycle)

    def _ways(self) -> list[tuple[int, int]]:
        """Each task with each mode in which it fits."""
        return [(task, mode) for task, mode in np.argwhere(self._line.times[:-1] <= self._longest).tolist()]

    def _add_assignment(self) -> None:
        for way, placed in self._placed.items():
            self._model.add(sum(placed) == self._uses[way])
        for task, station in enumerate(self._station):
            ways = [(task, mode) for mode in range(3) if (task, mode) in self._uses]
            self._model.add_exactly_one(self._uses[way] for way in ways)
            self._model.add(station == sum(s * at for way in ways for s, at in enumerate(self._placed[way])))

    def _add_timing(self) -> None:
        line, model = self._line, self._model
        for task, moment in enumerate(self._moment):
            model.add(moment == (self._longest + 1) * self._station[task] + self._start[task])
            model.add(self._start[task] + self._time[task] <= self._cycle)
            for later in line.links[AFTER, line.first_link[AFTER, task] : line.first_link[AFTER, task + 1]]:
                model.add(moment + self._time[task] <= self._moment[later])
                model.add(self._station[task] <= self._station[later])
        for without in (ROBOT, HUMAN):  # what holds the worker, then what holds the robot
            held = {way: int(line.times[way]) for way in self._uses if way[1] != without}
            model.add_no_overlap(
                model.new_optional_fixed_size_interval_var(self._moment[way[0]], time, self._uses[way], "")
                for way, time in held.items()
            )
            for station in range(self._stations):
                model.add(sum(time * self._placed[way][station] for way, time in held.items()) <= self._cycle)

    def _add_robots(self, robots: int) -> None:
        line, model = self._line, self._model
        ways = [way for way in self._uses if way[1] != HUMAN]
        has_robot = [model.new_bool_var("") for _ in range(self._stations)]
        model.add(sum(has_robot) <= robots)
        for station, present in enumerate(has_robot):
            has_tool = {int(line.tools[way]): model.new_bool_var("") for way in ways}
            for way in ways:
                model.add_implication(self._placed[way][station], has_tool[int(line.tools[way])])
            model.add(sum(has_tool.values()) <= line.max_tools * present)

    def _add_tool_changes(self) -> None:
        """Every change takes equally long, so it is enough to keep each pair of unlike tools apart."""
        line, model = self._line, self._model
        for one, other in combinations([way for way in self._uses if way[1] != HUMAN], 2):
            if one[0] == other[0] or line.tools[one] == line.tools[other]:
                continue
            together, in_order = model.new_bool_var(""), model.new_bool_var("")
            model.add(self._station[one[0]] != self._station[other[0]]).only_enforce_if(~together)
            for first, second, order in ((one, other, in_order), (other, one, ~in_order)):
                when = [together, order, self._uses[one], self._uses[other]]
                early, late = self._start[first[0]], self._start[second[0]]
                model.add(early + int(line.times[first]) + line.tool_change <= late).only_enforce_if(when)
                back = late + int(line.times[second]) + line.tool_change
                model.add(back <= early + self._cycle).only_enforce_if(when)

    def solve(self, budget: Budget, *, workers: int = 1, seed: int = 0) -> Balance:
        """With one worker and no clock, the answer is repeatable.

        Args:
            budget: Its evaluations are CP-SAT's deterministic seconds.
        """
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.random_seed = workers, seed % 2**31
        solver.parameters.max_deterministic_time = budget.evaluations
        solver.parameters.max_time_in_seconds = max(0.0, budget.seconds - budget.elapsed)
        solver.parameters.catch_sigint_signal = False
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(solver.solve, self._model)
            try:
                while wait([solving], _POLL_SECONDS).not_done:
                    if budget.is_over():
                        solver.stop_search()
            finally:
                solver.stop_search()
        status = solving.result()
        if status == cp_model.INFEASIBLE:
            return Balance([], self._longest + 1)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Balance([], self._shortest)
        return Balance(self._stations_found(solver), max(self._shortest, round(solver.best_objective_bound)))

    def _stations_found(self, solver: cp_model.CpSolver) -> list[Station]:
        ways = [way for way, used in self._uses.items() if solver.value(used)]
        ways.sort(key=lambda way: (solver.value(self._start[way[0]]), self._line.times[way] > 0, way))
        stations = []
        for number in range(self._stations):
            own = [way for way in ways if solver.value(self._station[way[0]]) == number]
            order, modes = np.array(own, dtype=np.int64).reshape(-1, 2).T
            stations.append(Station(solver.value(self._cycle), order, modes))
        return stations
