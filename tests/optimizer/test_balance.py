import math
import random
import time

import pytest

from optimizer.balance import methods, questions, solve
from optimizer.balance.checker import violations
from optimizer.balance.encoding import Encoding
from optimizer.balance.exact import ExactModel
from optimizer.engine.control import Budget
from tests.lines import least_cycle, line, random_line


def drawn(seed, counts, most_stations):
    draw = random.Random(seed)
    stations = draw.randint(1, most_stations)
    return random_line(
        seed,
        draw.randint(*counts),
        tools=draw.choice([0, 2, 3]),
        awkward=draw.random() < 0.5,
        stations=stations,
        robots=draw.randint(0, stations),
        tool_change=draw.choice([0, 1, 3, 8]),
        max_tools=draw.choice([None, 1, 2]),
    )


def exact_cycle(problem):
    encoding = Encoding(problem)
    own = encoding.line(problem.stations, problem.robots)
    found = ExactModel(own, problem.stations, problem.robots, 0, own.forbidden - 1).solve(Budget())
    return encoding.as_time(found.cycle) if found.stations else math.inf


def proven_cycle(problem, **options):
    result = solve(problem, **options)
    assert result.status in ("optimal", "infeasible")
    return result.cycle_time if result.feasible else math.inf


@pytest.fixture
def search_alone(monkeypatch):
    """Or the exact model would be compared with itself."""
    monkeypatch.setattr(methods.Searcher, "_suits_exact", staticmethod(lambda *_: False))


def test_worker_and_robot_work_at_once_but_collaboration_takes_both():
    rows = [("a", 4, None, None), ("b", 4, 5, None), ("c", 6, None, 3)]
    assert proven_cycle(line(*rows, stations=1, robots=0)) == 14
    assert proven_cycle(line(*rows, stations=1, robots=1)) == 8  # a beside b, and c together


def test_precedence_holds_inside_a_station():
    assert proven_cycle(line(("a", 4, None, None), ("b", None, 5, None, "a"), stations=1)) == 9


def test_the_robot_changes_its_tool_back_for_the_next_cycle():
    problem = line(("a", None, 5, None, (), "x"), ("b", None, 5, None, (), "y"), stations=1, tool_change=2)
    result = solve(problem)
    assert result.cycle_time == result.loads[0].robot_busy == 14
    assert [(change.start, change.end) for change in result.loads[0].tool_changes] == [(5, 7), (12, 14)]


def test_the_change_back_runs_into_the_next_cycle_while_the_worker_is_busy():
    rows = [("w", 3, None, None), ("a", None, 5, None, "w", "x"), ("b", None, 5, None, "a", "y")]
    assert proven_cycle(line(*rows, stations=1, tool_change=2)) == 3 + 5 + 2 + 5


def test_the_robot_waits_if_that_shortens_its_own_cycle():
    """Starting a at 0 would take 0 to 11 and 2 more to change back; a has to move up to b."""
    rows = [("w", 10, None, None), ("a", None, 1, None, (), "x"), ("b", None, 1, None, ("w", "a"), "y")]
    result = solve(line(*rows, stations=1, tool_change=2))
    assert result.cycle_time == 11
    assert 2 <= next(task.start for task in result.tasks if task.task == "a") <= 7


def test_a_cycle_of_no_time_is_found_where_the_first_answer_misses_it():
    rows = [(name, 1, 0, None, (), tool) for name, tool in zip("abcd", "xyxy", strict=True)]
    assert proven_cycle(line(*rows, stations=2, tool_change=1)) == 0


def test_the_limit_on_tool_types_bites():
    rows = [("w", 10, None, None), ("a", 4, 4, None, (), "x"), ("b", 3, 3, None, (), "y")]
    assert [proven_cycle(line(*rows, stations=1, max_tools=most)) for most in (2, 1)] == [10, 13]


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("seed", range(40))
def test_the_search_and_the_exact_model_both_equal_enumeration(seed):
    problem = drawn(seed, (1, 5), 3)
    assert proven_cycle(problem) == exact_cycle(problem) == least_cycle(problem)


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("seed", range(100, 120))
def test_the_search_equals_the_exact_model_with_tools_and_changes(seed):
    problem = drawn(seed, (7, 11), 4).model_copy(update={"tool_change": 1 + seed % 4})
    assert proven_cycle(problem, seed=seed) == exact_cycle(problem)


def test_the_exact_model_settles_a_station_that_is_too_full_for_the_search():
    """After t0, the robot takes 8 tasks at 3 each and the worker 12 at 2 each."""
    problem = line(*((f"t{i}", 2, 3, None, "t0" if i else ()) for i in range(21)), stations=1)
    assert proven_cycle(problem) == 2 + 24


@pytest.mark.parametrize("seed", range(200, 212))
def test_the_fewest_stations_agree_with_enumeration(seed):
    problem = drawn(seed, (4, 5), 3)
    cycles = [least_cycle(problem.model_copy(update={"stations": count})) for count in range(1, 6)]
    for limit in {cycles[1], cycles[1] - 0.5, cycles[0] + 100} - {math.inf, 0, -0.5} or {50}:
        result = solve(problem, cycle_time=limit)
        fewest = next((count for count, cycle in enumerate(cycles, 1) if cycle <= limit), None)
        assert (result.stations, result.bound, result.minimised) == (fewest, fewest, "stations")
        assert result.status == ("optimal" if fewest else "infeasible")


@pytest.mark.parametrize("unit", [0.1, 0.007, 1234.5])
def test_fractional_times_scale_the_answer(unit):
    whole = solve(random_line(3, 10, tools=2, stations=3, robots=2, tool_change=2))
    scaled = solve(random_line(3, 10, tools=2, unit=unit, stations=3, robots=2, tool_change=2 * unit))
    assert scaled.cycle_time == scaled.bound == pytest.approx(unit * whole.cycle_time, rel=1e-12)


def test_times_with_endless_digits_are_kept_to_nine():
    result = solve(line(*((name, 1 / 3, None, None) for name in "abcdef"), stations=2))
    assert result.cycle_time == pytest.approx(1, abs=1e-8)
    assert solve(line(("a", 0.1, None, None), ("b", 0.2, None, None), cycle_time=0.3)).stations == 1


def test_each_row_of_the_robot_table_is_that_number_of_robots_solved_by_itself():
    problem = random_line(5, 9, tools=2, stations=3, robots=3, tool_change=1)
    table = solve(problem, robot_table=True).robot_table
    cycles = [exact_cycle(problem.model_copy(update={"robots": robots})) for robots in range(4)]
    assert [(row.robots, row.cycle_time) for row in table] == list(enumerate(cycles))
    assert [row.saving for row in table] == [None, *(cycles[r] - cycles[r + 1] for r in range(3))]
    assert cycles[0] > cycles[3]


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ([("a", 9, None, None)], {"cycle_time": 8}, "Nobody can do task 'a' within the cycle time of 8"),
        ([("a", None, 2, None)], {"stations": 2, "robots": 0}, "task 'a' alone, and there is no robot"),
        (
            [("a", None, 2, None, (), "x"), ("b", None, 2, None, "a", "y"), ("c", None, 2, None, "b", "x")],
            {"stations": 3, "robots": 2, "max_tools": 1},
            "too much for 2 robot",
        ),
    ],
)
def test_an_impossible_line_has_a_reason_and_no_figures(rows, settings, words):
    result = solve(line(*rows, **settings))
    assert (result.status, result.cycle_time, result.bound, result.tasks) == ("infeasible", None, None, [])
    assert words in result.problems[0].message


def test_one_seed_and_budget_give_one_answer_whatever_the_workers():
    problem = random_line(1, 70, tools=3, unit=1.01, stations=12, robots=5, tool_change=2.5)

    def history(**options):
        steps = []
        result = solve(problem, evaluations=18, progress=steps.append, **options)
        return steps, result.model_dump(exclude={"search_seconds", "seed"})

    assert history(workers=1) == history(workers=3) != history(seed=1)


def test_a_thousand_tasks_have_a_valid_answer_even_if_stopped_at_once():
    problem = random_line(2, 1000, tools=3, unit=0.1, stations=150, robots=40, tool_change=0.3, max_tools=2)
    result = solve(problem, should_stop=lambda: True)
    assert result.interrupted
    assert violations(problem, result.tasks, result.cycle_time) == []
    assert 0 < result.gap == pytest.approx(1 - result.bound / result.cycle_time, abs=1e-6)


def test_a_time_limit_ends_a_search_that_has_no_other_end():
    problem = random_line(1, 70, tools=3, unit=1.01, stations=12, robots=5, tool_change=2.5)
    deadline = time.monotonic() + 120
    result = solve(problem, time_limit=0.3, robot_table=True, should_stop=lambda: time.monotonic() > deadline)
    assert (result.status, result.interrupted) == ("feasible", False)


def test_a_schedule_that_the_checker_refuses_is_never_returned(monkeypatch):
    timetable = questions.timetable
    monkeypatch.setattr(questions, "timetable", lambda *given: (timetable(*given)[0][1:], []))
    with pytest.raises(RuntimeError, match="appears 0 times"):
        solve(random_line(0, 5, stations=2))
