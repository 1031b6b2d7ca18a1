from itertools import combinations

import numpy as np
import pytest

from api.examples import LAYOUTS
from tests.cells import arm, bench_cell, box, carry, example, run, work, worker


def times(result):
    assert result.feasible, result.problems
    return {row.operation: (row.start, row.end) for row in result.schedule}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_examples_keep_precedence_and_give_each_agent_one_thing_at_a_time(name):
    data = example(name)
    result = run(data).result
    spans = times(result)
    assert result.kpis.collisions == 0
    assert result.kpis.min_separation >= 0.1
    assert result.kpis.cycle_time == pytest.approx(max(end for _, end in spans.values()), abs=0.002)
    for operation in data["operations"]:
        assert all(spans[before][1] <= spans[operation["name"]][0] for before in operation.get("after", ()))
    for first, second in combinations(result.schedule, 2):
        assert first.end <= second.start or not {*first.agents} & {*second.agents}
    assert all(0 < share <= 1 for share in result.utilisation.values())


def test_apart_they_work_at_once_and_in_one_jig_they_take_turns():
    spots = [box("near", (-0.35, -0.3, 0.9)), box("far", (0.5, 0.1, 0.9))]

    def result(arms_spot, **more):
        return run(
            bench_cell(
                [worker(), arm()],
                [work("a", "near", 6, "worker"), work("b", arms_spot, 6, "arm")],
                spots,
                **more,
            )
        ).result

    apart, shared = result("far"), result("near")
    assert times(apart)["a"][0] == times(apart)["b"][0] == 0
    assert apart.kpis.cycle_time < 12 < shared.kpis.cycle_time
    assert 0.1 <= shared.kpis.min_separation < 0.2
    careful = result("near", clearance=0.25)
    assert careful.kpis.min_separation >= 0.25
    assert careful.kpis.cycle_time > shared.kpis.cycle_time
    assert result("near", clearance=0).kpis.cycle_time > 12


def test_an_operation_starts_when_its_predecessor_ends_and_priority_breaks_ties():
    operations = [
        work("a", "left", 1, "worker"),
        work("b", "left", 1, "worker", priority=1),
        work("c", "left", 1, "worker", after=["a", "b"]),
    ]
    spans = times(run(bench_cell([worker()], operations), "fast").result)
    assert spans["b"][0] == 0
    assert spans["b"][1] == spans["a"][0]
    assert spans["a"][1] == spans["c"][0]


def test_a_collaborative_operation_holds_both_agents():
    steps = [
        {"task": "work", "at": "left", "duration": 4, "by": "arm"},
        {"task": "work", "at": "right", "duration": 1, "by": "worker"},
    ]
    result = run(
        bench_cell(
            [worker(), arm()], [{"name": "both", "steps": steps}, work("alone", "right", 1, "worker")]
        ),
        "fast",
    ).result
    assert result.schedule[0].agents == ["arm", "worker"]
    assert times(result)["alone"][0] == times(result)["both"][1] > 5


def test_two_workers_and_two_arms_share_one_jig():
    agents = [
        worker(),
        worker("mate", (0.8, -0.65, 0)),
        arm(at=(-0.45, 0.35, 0.9)),
        arm("other", (0.45, 0.35, 0.9), "ur5"),
    ]
    operations = [
        carry(by, source, "jig", by)
        for by, source in (("mate", "left"), ("worker", "right"), ("arm", "left"), ("other", "right"))
    ]
    played = run(bench_cell(agents, operations))
    assert played.result.feasible, played.result.problems
    assert played.result.kpis.min_separation >= 0.1
    assert sorted(played.playback.item_poses[-1, :, 2]) == pytest.approx([0.96, 1.0, 1.04, 1.08], abs=1e-3)


def test_picking_the_lowest_part_takes_the_assembly():
    played = run(example("valve"))
    names = [part.name for part in played.setup.flow.items]
    expected = {"body": 0.95, "stem": 0.99, "cap": 1.02, "seal": 1.0325}  # stacked on the outfeed
    assert played.playback.item_poses[-1, :, :3] == pytest.approx(
        np.array([(0.6, -0.2, expected[name]) for name in names]), abs=1e-3
    )


def test_two_unrelated_jobs_on_one_jig_do_not_become_one_assembly():
    parts = [{"name": name, "size": [0.04] * 3, "mass": 0.1} for name in ("cube", "die")]
    operations = [
        carry("in", "left", "jig", "arm"),
        carry("out", "jig", "right", "arm", after="in"),
        carry("other in", "right", "jig", "worker", "die"),
    ]
    played = run(bench_cell([worker(), arm()], operations, parts=parts))
    assert played.playback.item_poses[-1, :, :3] == pytest.approx(
        np.array([(0.4, -0.1, 0.96), (0, -0.2, 0.96)]), abs=1e-3
    )


def test_a_new_piece_does_not_appear_in_a_hand_that_is_still_at_the_bin():
    operations = [work("count", "left", 1, "worker"), carry("take", "left", "jig", "worker", after="count")]
    assert run(bench_cell([worker()], operations)).result.problems == []


def test_agents_that_can_never_be_apart_are_named():
    problem = run(
        bench_cell([worker(), worker("mate", (0.5, -0.65, 0))], [work("a", "jig", 1, "worker")]), "fast"
    ).result.problems[0]
    assert problem.kind == "clearance"
    assert [body.split()[0] for body in problem.bodies] == ["worker", "mate"]
