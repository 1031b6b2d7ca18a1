import math

import numpy as np
import pytest
import trimesh
from scipy.optimize import lsq_linear
from scipy.spatial import ConvexHull

from twin.geometry.distances import CAPSULE, CYLINDER, SLAB, cylinders_gap, set_slab, shape_box_gap
from twin.geometry.meshes import cover_with_boxes
from twin.geometry.plane import area, convex_hull
from twin.geometry.separation import earliest_start, fill_odometer, first_conflict, least_separation
from twin.geometry.sweep import sweep

NO_CONTACTS = np.empty((0, 3))


def random_shape(random):
    start = random.uniform(-0.3, 0.3, 3)
    return (tuple(start), tuple(start + random.uniform(-0.3, 0.3, 3)), random.uniform(0.01, 0.08), 0.0)


def random_box(random):
    yaw = random.uniform(0, 7)
    return (
        tuple(random.uniform(-0.2, 0.2, 3)),
        tuple(random.uniform(0.01, 0.15, 3)),
        math.cos(yaw),
        math.sin(yaw),
    )


def box_axes(box):
    _, half, cos, sin = box
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * half


def least_distance(offset, columns):
    """Between two sets that are images of cubes, as a bounded least-squares problem."""
    return math.sqrt(2 * lsq_linear(np.column_stack(columns), offset, (-1, 1), method="bvls").cost)


def half_axis(shape):
    return np.subtract(shape[1], shape[0]) / 2


def cylinder_points(shape):
    mesh = trimesh.creation.cylinder(shape[2], segment=shape[:2], sections=24)
    return np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 800, seed=0)[0]])


def test_capsule_to_box_is_exact():
    random = np.random.default_rng(0)
    for _ in range(300):
        shape, box = random_shape(random), random_box(random)
        exact = least_distance(np.add(shape[0], half_axis(shape)) - box[0], [half_axis(shape), box_axes(box)])
        assert shape_box_gap(CAPSULE, shape, box) == pytest.approx(exact - shape[2], abs=1e-7)


def test_slabs_and_cylinders_are_never_given_more_room_than_they_have():
    random = np.random.default_rng(1)
    for _ in range(150):
        box, other, row = random_box(random), random_box(random), np.empty(8)
        set_slab(row, *other)
        exact = least_distance(np.subtract(other[0], box[0]), [box_axes(other), box_axes(box)])
        assert shape_box_gap(SLAB, (tuple(row[:3]), tuple(row[3:6]), *row[6:]), box) <= exact + 1e-7
        first, second = random_shape(random), random_shape(random)
        points = cylinder_points(first)
        local = (points - box[0]) @ (box_axes(box) / box[1])
        assert (
            shape_box_gap(CYLINDER, first, box)
            <= np.linalg.norm(local - np.clip(local, -np.array(box[1]), box[1]), axis=1).min() + 1e-9
        )
        assert (
            cylinders_gap(first, second)
            <= np.linalg.norm(points[:, None] - cylinder_points(second)[::4], axis=2).min()
        )


def test_a_cylinders_flat_end_is_flat():
    table = ((0.0, 0.0, -0.5), (1.0, 1.0, 0.5), 1.0, 0.0)
    assert shape_box_gap(CYLINDER, ((0.0, 0.0, 0.01), (0.0, 0.0, 0.2), 0.06, 0.0), table) == pytest.approx(
        0.01
    )


@pytest.mark.parametrize("wall_x", np.linspace(-0.9, 0.9, 7))
def test_a_foil_between_two_distant_samples_is_hit(wall_x):
    shapes = np.array([[[x, 0, 0, x, 0, 0.01, 0.001, 0]] for x in (-1.0, 1.0)])
    foil = np.array([[wall_x, 0, 0, 1e-6, 1, 1, 1, 0, 0]])
    place, _, box = sweep(shapes, np.array([CAPSULE]), 0, foil, NO_CONTACTS)
    assert box == 0
    assert 2 * place - 1 == pytest.approx(wall_x, abs=0.008)
    foil[0, 1] = 1.02
    assert sweep(shapes, np.array([CAPSULE]), 0, foil, NO_CONTACTS)[0] < 0


def ball_track(times, points):
    """A ball of radius 0.1 m without a load."""
    shapes = np.array(
        [[[*point, *point, radius, 0] for radius in (0.1, 0.0)] for point in points], dtype=float
    )
    odometer = np.empty(len(times))
    fill_odometer(shapes, odometer)
    return np.array(times, dtype=float), shapes, odometer


def test_two_balls_at_a_crossing():
    east, north = (ball_track([0, 4], [(-2, 0, 0), (2, 0, 0)]), ball_track([0, 4], [(0, -2, 0), (0, 2, 0)]))
    # At 1 m/s and a delay d their centres pass at d / sqrt(2), which must be 0.1 + 0.1 + 0.1.
    assert first_conflict(east, 0.0, north, 0.1)[0] == pytest.approx(2 - 0.3 / math.sqrt(2), abs=0.01)
    assert 0 <= earliest_start(east, 0.0, north, 0.1) - 0.3 * math.sqrt(2) < 0.06
    late = ball_track([0, 1, 5], [(-2, 0, 0), (-2, 0, 0), (2, 0, 0)])
    assert 0 <= 1 / math.sqrt(2) - 0.2 - least_separation(late, north) < 0.003
    stops_on_the_crossing = ball_track([0, 2], [(0, -2, 0), (0, 0, 0)])
    assert earliest_start(east, 0.0, stops_on_the_crossing, 0.1) == math.inf


def test_the_least_separation_of_random_capsules_is_the_exact_one():
    random = np.random.default_rng(2)
    for _ in range(200):
        first, second = random_shape(random), random_shape(random)
        if random.random() < 0.2:  # parallel ones are the hard case
            second = (second[0], tuple(second[0] + 1.3 * half_axis(first)), *second[2:])
        tracks = [
            (np.zeros(1), np.array([[[*s[0], *s[1], s[2], 0]] * 2]), np.zeros(1)) for s in (first, second)
        ]
        offset = np.add(first[0], half_axis(first)) - second[0] - half_axis(second)
        exact = least_distance(offset, [half_axis(first), half_axis(second)]) - first[2] - second[2]
        assert least_separation(*tracks) == pytest.approx(exact - 0.002, abs=1e-6)


def test_the_hull_agrees_with_qhull():
    for points in np.random.default_rng(3).integers(0, 9, (30, 25, 2)).astype(float):
        assert area(convex_hull(points)) == pytest.approx(ConvexHull(points).volume)


def covered(points, boxes):
    return (np.abs(np.array(points)[:, None] - boxes[:, :3]) <= boxes[:, 3:] + 1e-12).all(axis=2).any(axis=1)


def test_boxes_cover_a_mesh_and_leave_its_openings_free():
    ring = trimesh.creation.torus(0.4, 0.08).apply_transform(
        trimesh.transformations.euler_matrix(0.4, 0.2, 0)
    )
    boxes = cover_with_boxes(ring.triangles)
    assert covered(trimesh.sample.sample_surface(ring, 1500, seed=0)[0], boxes).all()
    assert not covered([(0, 0, 0)], boxes).any()


def test_a_square_mesh_comes_out_true_to_size():
    boxes = cover_with_boxes(trimesh.creation.box((1.6, 0.9, 0.7)).triangles)
    assert boxes == pytest.approx(np.array([[0, 0, 0, 0.8, 0.45, 0.35]]), abs=5e-4)
