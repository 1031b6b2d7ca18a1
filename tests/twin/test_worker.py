import numpy as np
import pytest

from tests.cells import bench_cell, box, run, work, worker, worker_cell
from twin.ergonomics.joints import ANKLE, CHEST, HAND, LEFT, PELVIS, SHOULDER, WRIST


def bins(left, right=(0.3, -0.2, 0.9)):
    return [box("left", left), box("right", right)]


def report(data):
    result = run(data).result
    assert result.feasible, result.problems
    return result.workers["worker"]


def test_a_knee_high_bench_scores_worse_than_a_waist_high_one():
    knee, waist = report(worker_cell(height=0.45)), report(worker_cell())
    assert waist.owas == 1
    assert knee.owas > 1.3
    assert knee.rula > waist.rula
    assert knee.worst_posture.owas_code[0] == "2"
    assert knee.worst_posture.operation == "move"


def test_the_worst_posture_is_where_it_says():
    played = run(worker_cell(resources=bins((-1.2, -1.2, 0))))
    worst = played.result.workers["worker"].worst_posture
    skeleton = played.playback.skeletons[0][round(40 * worst.time)]
    trunk = skeleton[CHEST] - skeleton[PELVIS]
    assert (worst.owas_code, worst.owas) == ("2141", 3)
    assert np.degrees(np.arccos(trunk[2] / np.linalg.norm(trunk))) > 20
    assert skeleton[PELVIS, 2] < 0.9


def test_a_high_shelf_raises_an_arm_and_a_heavy_box_takes_both_hands():
    shelf = box("shelf", (0, -0.2, 1.62), (1, 0.3, 0.03))
    assert (
        report(worker_cell(resources=bins((0, -0.25, 1.65)), fixtures=[shelf])).worst_posture.owas_code[1]
        == "2"
    )
    played = run(worker_cell(height=0.6, parts=[{"name": "cube", "size": [0.3, 0.2, 0.1], "mass": 12}]))
    carried = played.playback.loads[0] > 0
    for hand in (HAND, HAND + LEFT):
        assert (
            np.linalg.norm(
                played.playback.skeletons[0][carried, hand] - played.playback.item_poses[carried, 0, :3],
                axis=1,
            ).max()
            < 0.15
        )
    assert played.result.workers["worker"].worst_posture.owas_code[3] == "2"


@pytest.mark.parametrize("height", [1.5, 1.95])
def test_pybullets_humanoid_is_scaled_and_takes_the_planned_poses(height):
    data = worker_cell(
        agent=worker(height=height), height=0.7, resources=bins((-1.5, -1.2, 0.2), (0.3, -0.2, 0.7))
    )
    posed, planned = (run(data, engine).playback.skeletons[0] for engine in ("pybullet", "fast"))
    assert posed[0, SHOULDER, 2] == pytest.approx(0.818 * height, abs=0.005)
    assert np.linalg.norm(posed[:, SHOULDER + 1] - posed[:, WRIST], axis=1) == pytest.approx(
        0.146 * height, abs=1e-5
    )
    assert np.abs(posed - planned).max() < 0.004
    assert np.linalg.norm(np.diff(posed, axis=0), axis=2).max() * 40 < 5  # nothing jumps


def test_walks_round_the_furniture_at_the_set_speed_with_planted_feet():
    def far(speed):
        table, wall = (box("table", (6, -3, 0), (0.8, 0.8, 0.8)), box("wall", (3, -1.5, 0), (0.1, 3, 2.2)))
        return run(
            worker_cell(
                agent=worker(walk_speed=speed),
                resources=bins((-0.3, -0.2, 0.9), (6, -3, 0.8)),
                fixtures=[table, wall],
            )
        )

    slow, quick = far(0.54), far(1.4)
    assert slow.result.feasible
    assert quick.result.kpis.cycle_time < 0.6 * slow.result.kpis.cycle_time
    skeletons = slow.playback.skeletons[0]
    x, y, _ = skeletons[:, PELVIS].T
    assert (np.abs(y[np.abs(x - 3) < 0.1] + 1.5) > 1.7).all()
    assert np.median(np.hypot(np.diff(x), np.diff(y))[(x[1:] > 1) & (x[1:] < 5)]) * 40 == pytest.approx(
        0.54, rel=0.02
    )
    foot_speeds = np.linalg.norm(np.diff(skeletons[:, [ANKLE, ANKLE + LEFT]], axis=0), axis=2) * 40
    assert np.percentile(foot_speeds.min(axis=1), 90) < 0.05


def test_reaches_first_then_bends_then_steps():
    def at_work(x, y):
        played = run(
            bench_cell([worker()], [work("a", "spot", 1, "worker")], [box("spot", (x, y, 0.9))]), "fast"
        )
        steps = np.ptp(played.playback.skeletons[0][:, ANKLE, 0])
        return played.result.workers["worker"].deepest_bend, steps

    assert at_work(0.1, -0.3) == (0, pytest.approx(0, abs=1e-6))
    assert at_work(0.1, 0.1)[0] > 20
    assert at_work(0.75, -0.3)[1] > 0.3


def test_a_near_move_takes_what_mtm_gives():
    played = run(worker_cell(resources=bins((0.2, -0.3, 0.9), (-0.1, -0.3, 0.9))), "fast")
    pick, put, _ = (entry.motion.duration / 0.036 for entry in played.timeline.lanes[0].entries)
    assert pick == pytest.approx(9.9 + 7.3, rel=0.15)  # reach 20 cm, grasp from a heap
    assert put == pytest.approx(15.1 + 5.6 + 2, rel=0.1)  # move 30 cm, position loosely, release


@pytest.mark.parametrize(
    ("changes", "kind", "words"),
    [
        ({"resources": bins((0, -0.35, 2.5))}, "unreachable", "worker cannot reach left: it is 0.6"),
        ({"mass": 26}, "payload", "cannot lift cube (26 kg)"),
        ({"agent": worker(at=(0, -0.4, 0))}, "collision", "collides with bench at 0.00 s"),
    ],
)
def test_what_a_worker_cannot_do_is_named(changes, kind, words):
    problem = run(worker_cell(**changes)).result.problems[0]
    assert problem.kind == kind
    assert words in problem.message
