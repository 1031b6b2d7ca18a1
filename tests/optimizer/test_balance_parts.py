import random

import numpy as np
import pytest

from optimizer.balance import paper, solve
from optimizer.balance.bounds import cycle_bound, station_bound
from optimizer.balance.checker import violations
from optimizer.balance.encoding import Encoding
from optimizer.balance.result import ScheduledTask
from optimizer.balance.search.decoding import decode
from optimizer.balance.search.guidance import find_rivals
from optimizer.balance.search.offspring import GENES, OPERATORS, Recipe, make
from optimizer.balance.search.workspace import Workspace
from optimizer.balance.station.scheduling import best_schedule
from tests.lines import least_cycle, least_station_cycle, line, random_line

# The times of Ma'ruf and Budhiarti's Table 4, and the tools and schedule of their Table 7.
# They do not print the precedence graph: these few relations are ours.
TABLE_4 = [
    ("1", 8, None, 6),
    ("2", 7, 10, 5, (), "tool 3", "tool 3"),
    ("3", 6, None, None, "1"),
    ("4", 4, None, 3, ("2", "3"), None, "tool 2"),
    ("5", 5, 11, 4, "4"),
    ("6", 6, None, None),
    ("7", 5, 11, 4),
    ("8", 4, None, None),
    ("9", 7, None, 5),
    ("10", 5, 11, 4, "9"),
]
TABLE_7 = [
    ("1", 1, "human", 0, 8),
    ("3", 1, "human", 8, 14),
    ("2", 1, "robot", 0, 10, "tool 3"),
    ("4", 1, "collab", 14, 17, "tool 2"),
    ("5", 2, "human", 0, 5),
    ("6", 2, "human", 5, 11),
    ("7", 2, "human", 11, 16),
    ("8", 3, "human", 0, 4),
    ("9", 3, "human", 4, 11),
    ("10", 3, "human", 11, 16),
]


def checked(settings=None, changes=None, cycle_time=17):
    problem = line(*TABLE_4, stations=3, robots=1, max_tools=4).model_copy(update=settings)
    tasks = [ScheduledTask(**dict(zip(ScheduledTask.model_fields, row, strict=False))) for row in TABLE_7]
    tasks = [task.model_copy(update=(changes or {}).get(task.task)) for task in tasks]
    return "; ".join(violations(problem, tasks, cycle_time))


def test_the_checker_passes_the_papers_schedule_and_counts_its_change_back():
    assert checked() == ""
    assert checked({"tool_change": 2}) == "station 1: no time to change the tool between '4' and '2'"
    assert checked({"tool_change": 2}, cycle_time=19) == ""


@pytest.mark.parametrize(
    ("settings", "changes", "words"),
    [
        ({}, {"8": {"task": "9"}}, "task '8' appears 0 times"),
        ({}, {"8": {"end": 3}}, "takes 4, not 3"),
        ({}, {"8": {"end": float("nan")}}, "takes 4, not nan"),
        ({}, {"8": {"mode": "robot"}}, "cannot be done as robot"),
        ({}, {"8": {"station": 4}}, "does not exist"),
        ({}, {"8": {"start": -1, "end": 3}}, "outside the cycle"),
        ({}, {"7": {"start": 13, "end": 18}}, "outside the cycle"),
        ({}, {"8": {"start": 1, "end": 5}}, "the worker does '8' and '9' at once"),
        ({}, {"1": {"mode": "collab", "end": 6}}, "the robot does '1' and '2' at once"),
        ({}, {"9": {"start": 9, "end": 16}, "10": {"start": 4, "end": 9}}, "'10' starts before '9'"),
        ({}, {"4": {"station": 3}}, "'5' starts before '4'"),
        ({}, {"2": {"tool": "tool 2"}}, "the wrong tool"),
        ({}, {"10": {"mode": "collab", "end": 15}}, "2 stations need a robot"),
        ({"max_tools": 1}, {}, "2 tool types"),
        ({"tool_change": 4.5}, {}, "between '2' and '4'"),
        ({"stations": None, "cycle_time": 16.9}, {}, "above 16.9"),
    ],
)
def test_the_checker_notices_each_broken_rule(settings, changes, words):
    assert words in checked(settings, changes)


@pytest.mark.parametrize("seed", range(30))
def test_a_stations_schedule_equals_enumeration(seed):
    settings = {"tool_change": seed % 5, "max_tools": 1 + seed % 3}
    problem = random_line(seed, 5, tools=3, awkward=seed % 2, stations=1, **settings)
    encoding = Encoding(problem)
    own = encoding.line(1, 1)
    cycle = best_schedule(own, np.arange(5))[0]
    found = encoding.as_time(cycle) if cycle < own.forbidden else np.inf
    assert found == least_station_cycle(problem, problem.tasks)


@pytest.mark.parametrize("seed", range(300, 330))
def test_no_bound_exceeds_the_optimum(seed):
    stations = 2 + seed % 3
    problem = random_line(seed, 5, tools=2, stations=stations, robots=seed % 4 % (stations + 1))
    encoding = Encoding(problem)
    own, best = encoding.line(stations, problem.robots), encoding.ticks_within(least_cycle(problem))
    assert cycle_bound(own, stations, problem.robots) <= best
    assert station_bound(own, best, problem.robots) <= stations


def test_the_bounds_see_more_than_the_sum_of_the_times():
    three_long = Encoding(line(*((name, 10, None, None) for name in "abc"), ("d", 1, None, None), stations=2))
    assert cycle_bound(three_long.line(2, 0), 2, 0) == 20
    chain = line(("a", 2, None, None), ("b", 9, None, None, "a"), ("c", 2, None, None, "b"), stations=2)
    assert station_bound(Encoding(chain).line(2, 0), 10, 0) == 3


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize(("count", "stations"), [(40, 8), (70, 3), (130, 30)])
def test_every_operator_keeps_precedence_and_robots_and_knows_its_times(operator, count, stations):
    random_numbers = np.random.default_rng(count)
    own = Encoding(random_line(count, count, tools=3, stations=stations, tool_change=2)).line(stations, 2)
    space = Workspace.of(own, np.zeros(1, dtype=bool))
    parent = decode(space, np.arange(count), 1, stations, 2, bool)
    recipe = Recipe(
        operator, (parent, parent), random_numbers.random(GENES), 2, parent.cycle - 1, 1, 30_000, 0
    )
    plan = make(space, find_rivals(own), recipe).plan
    earlier, later = np.nonzero(own.precedes)
    assert (plan.station[earlier] <= plan.station[later]).all()
    assert plan.has_robot.sum() <= 2
    for number, (has_robot, time) in enumerate(zip(plan.has_robot, plan.times, strict=True)):
        tasks = np.flatnonzero(plan.station == number)
        if has_robot:
            assert best_schedule(own, tasks, int(time))[0] <= time
        else:
            assert own.times[tasks, 0].sum() == time


def test_the_papers_cycle_limit_is_its_26_minutes():
    own = Encoding(line(*TABLE_4, stations=3)).line(3, 1)
    assert [paper.cycle_limit(own, 3, alpha) for alpha in (1.0, 0.7, 0.1)] == [26, 19, 11]


def test_the_papers_crossovers_give_the_children_worked_out_on_paper():
    """4 to 7 come from the second parent; 8 and 2, which they displace, take the places of 4 and 7."""
    first = paper.Chromosome(np.array([9, 3, 7, 8, 2, 6, 5, 1, 4]) - 1, np.zeros(9, dtype=int))
    second = paper.Chromosome(np.arange(9), np.ones(9, dtype=int))
    mapped, cut = paper.partially_mapped(first, second, 3, 7), paper.one_point(first, second, 3)
    assert (mapped.order + 1).tolist() == [9, 3, 2, 4, 5, 6, 7, 1, 8]
    assert mapped.modes.tolist() == [0, 0, 0, 1, 1, 1, 1, 0, 0]
    assert (cut.order + 1).tolist() == [9, 3, 7, 1, 2, 4, 5, 6, 8]
    assert cut.modes.tolist() == [0, 0, 0, 1, 1, 1, 1, 1, 1]


def test_the_papers_method_comes_as_far_on_its_times_as_the_paper_did():
    problem = line(*TABLE_4, stations=3, robots=1, max_tools=4)
    best_of_three = min(solve(problem, method="paper", seed=seed).cycle_time for seed in range(3))
    assert solve(problem).cycle_time <= best_of_three <= 17


@pytest.mark.parametrize("seed", range(6))
def test_the_papers_method_is_valid_and_repeatable_on_any_line(seed):
    draw = random.Random(seed)
    settings = {"robots": draw.randint(0, 3), "tool_change": 2, "max_tools": 2}
    problem = random_line(seed, draw.randint(5, 40), tools=3, stations=4, **settings)
    first, again = (solve(problem, method="paper", seed=seed, evaluations=450) for _ in range(2))
    assert violations(problem, first.tasks, first.cycle_time) == []
    assert first.tasks == again.tasks
    assert first.bound <= first.cycle_time
