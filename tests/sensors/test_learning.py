import math
from itertools import product

import numpy as np
import pytest

from sensors import routes
from sensors.frames import JOINT, Frame, with_durations
from sensors.history import History, chunks
from sensors.placement import Placement, above_floor, calibrate
from sensors.routes import Rule, Situation
from sensors.voxels import VOXEL, Grid, centres
from sensors.zones import learn_zones
from tests.recordings import PLACEMENT, body, standing
from userfiles import InputError


def test_a_placement_follows_the_cells_conventions():
    ahead, left, up = np.eye(3)[[2, 0, 1]]
    assert Placement((1, 2, 3)).in_cell(np.array([ahead, left, up])) == pytest.approx(
        np.add((1, 2, 3), np.eye(3))
    )
    assert Placement((0, 0, 0), 90, 30).in_cell(ahead) == pytest.approx([0, math.cos(math.pi / 6), 0.5])
    tilted = Placement((0, 0, 1.4), 0, -25, 7)
    assert above_floor([*tilted.camera_to_cell[2], 1.4])[1:] == pytest.approx(tilted[1:])


@pytest.mark.parametrize("seed", range(5))
def test_calibration_finds_the_placement_and_shows_a_wrong_point(seed):
    random = np.random.default_rng(seed)
    true = Placement(tuple(random.uniform(-3, 3, 3)), *random.uniform(-1, 1, 3) * (180, 60, 20))
    known = random.uniform(-1, 1, (3 + seed, 3))
    found, residuals = calibrate(true.in_camera(known), known)
    assert np.hstack(found) == pytest.approx(np.hstack(true), abs=0.01)
    assert residuals.max() < 1e-3
    wrong = known.copy()
    wrong[0] += 0.3 * (known[0] - known.mean(axis=0)) / np.linalg.norm(known[0] - known.mean(axis=0))
    assert calibrate(true.in_camera(known), wrong)[1].argmax() == 0
    with pytest.raises(InputError, match="not in a row"):
        calibrate(known[:3], np.outer(range(3), (1, 1, 0)))


def test_a_capsule_has_its_volume_and_overlapping_ones_count_once():
    capsule, grid = [0.1, -0.2, 0.3, 0.5, 0.1, 0.3, 0.1], Grid()
    grid.add(
        np.array([[capsule, capsule], [capsule, capsule]]), np.array([0, 0]), np.array([0]), np.array([2.0])
    )
    assert grid.seconds.sum() * VOXEL**3 / 2 == pytest.approx(
        math.pi * 0.01 * 0.5 + 4 / 3 * math.pi * 0.001, rel=0.03
    )


def history_of(frames, history=None):
    history = history or History(half_life=math.inf)
    for chunk in chunks(with_durations(frames), PLACEMENT):
        history.add(chunk)
    return history


def occupancy_at(history, x, phases=False):
    voxel = np.floor(standing(x)[JOINT["SpineMid"]] / VOXEL).astype(int)
    return (history.occupancy_by_phase if phases else history.occupancy)(voxel, voxel + 1).ravel().tolist()


def stay(x, start, end, rate=10, phase=lambda _: None):
    bodies = x if x is None or x == () else (body(standing(x)),)
    return [Frame(time, bodies, None, phase(time)) for time in np.arange(start, end, 1 / rate)]


def test_time_counts_not_frames_and_a_silent_sensor_counts_for_nothing():
    history = history_of([*stay(0, 0, 10, 30), *stay(1, 10, 20, 5), *stay(None, 20, 90), *stay((), 200, 220)])
    assert occupancy_at(history, 0) + occupancy_at(history, 1) == pytest.approx([0.25, 0.25], abs=0.01)


def test_the_past_fades_by_its_half_life_and_the_history_does_not_grow_with_time(tmp_path):
    history = history_of([*stay(0, 0, 300), *stay(1, 300, 600)], History("cell", 300))
    assert occupancy_at(history, 0) + occupancy_at(history, 1) == pytest.approx([1 / 3, 2 / 3], abs=1e-3)
    history.save(tmp_path / "h")
    again = history_of(stay(0, 0, 300), History.load(tmp_path / "h"))
    assert (again.cell, again.grid.seconds.shape) == ("cell", history.grid.seconds.shape)
    assert occupancy_at(again, 1) == pytest.approx([2 / 7], abs=1e-3)
    (tmp_path / "h").write_bytes((tmp_path / "h").read_bytes()[:500])
    with pytest.raises(InputError, match="no occupancy history"):
        History.load(tmp_path / "h")


def test_the_phase_tells_when_a_place_is_taken():
    phase = lambda time: (time + 0.05) / 6  # noqa: E731
    history = history_of([*stay(0, 0, 2, phase=phase), *stay((), 2, 6, phase=phase)])
    assert occupancy_at(history, 0, phases=True) == pytest.approx([1, 1, 0, 0, 0, 0])


def test_the_trees_leaves_are_the_boxes_above_the_threshold():
    first, occupancy = np.array([-10, 0, 5]), np.zeros((2, 30, 30, 30))
    occupancy[:, 2:10, 3:9, 4:20], occupancy[1, 15:20, 20:25, 0:3], occupancy[:, 22:, :5, :5] = (
        0.5,
        0.02,
        0.004,
    )
    big, small = learn_zones(occupancy, np.ones((30, 30, 30)), first, 0.01, 6)
    assert np.array([big.low, big.high]) / VOXEL == pytest.approx(first + np.array([[2, 3, 4], [10, 9, 20]]))
    assert (big.phases, small.phases) == ((0, 1), (0.5, 1))
    (one,) = learn_zones(occupancy, np.ones((30, 30, 30)), first, 0.001, 1)
    assert one.contains(centres(first, first + 30))[occupancy.any(axis=0)].all()


def test_the_rules_recover_a_plain_law_and_never_get_bolder_as_the_person_nears():
    situations = np.random.default_rng(0).uniform((0, 0, -1), (1, 1, 1), (600, 3))
    rules = routes.learn_rules(
        situations, np.where(situations[:, 0] > 0.3, 0, np.where(situations[:, 2] > 0, 3, 1))
    )
    far = [Situation(gap, 1, closing) for gap, closing in product((0.1, 0.28, 0.32, 0.9), (-0.5, 0.5))]
    assert [routes.choose(rules, own, 0) for own in far] == [1, 3, 1, 3, 0, 0, 0, 0]
    noisy = routes.learn_rules(
        situations, (np.random.default_rng(1).random(600) < 0.6 - 0.6 * situations[:, 0]) * 2
    )
    for closing in (-0.5, 0.5):
        chosen = [routes.choose(noisy, Situation(gap, 1, closing), 0) for gap in np.linspace(0, 1, 50)]
        assert chosen == sorted(chosen, reverse=True) != sorted(chosen)


def test_the_distance_check_overrules_any_rule_but_only_toward_safety():
    for route, direct, detour in product(range(4), (0.0, 0.05, 0.5), (0.0, 0.05, 0.5)):
        chosen = routes.choose([Rule({}, routes.ROUTES[route])], Situation(direct, detour, 0), 0.1)
        assert chosen >= route
        assert [direct >= 0.1, detour >= 0.1, detour >= 0.03, True][chosen]
    assert [routes.choose([Rule({}, "direct")], own, 0.1) for own in (None, Situation(math.nan, 1, 0))] == [
        routes.WAIT
    ] * 2
