import numpy as np
import pytest
import ur_analytic_ik

from robots.kinematics import branch_of, forward_kinematics, inverse_kinematics, manipulability
from robots.models import MODELS

each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def random_joints(count):
    return np.random.default_rng(0).uniform(-np.pi, np.pi, (count, 6))


def same_angles(a, b):
    return np.allclose(np.exp(1j * np.asarray(a)), np.exp(1j * np.asarray(b)), atol=1e-6)


def test_the_pose_that_ursim_reports():
    q = [-0.35274440, -1.87216932, -1.60352213, 0.33422717, 1.92370272, 0.00016474]
    assert forward_kinematics(MODELS["ur3"], q)[:3, 3] == pytest.approx([0.3, -0.2, 0.4], abs=1e-6)


@each_model
def test_forward_kinematics_agree_with_ur_analytic_ik(model):
    peer = getattr(ur_analytic_ik, model.name)
    for q in random_joints(100):
        assert forward_kinematics(model, q) == pytest.approx(peer.forward_kinematics(*q), abs=1e-9)


@each_model
def test_inverse_kinematics_find_every_solution_of_ur_analytic_ik(model):
    counts = set()
    for q in random_joints(100):
        pose = forward_kinematics(model, q)
        ours = inverse_kinematics(model, pose).values()
        theirs = getattr(ur_analytic_ik, model.name).inverse_kinematics(pose)
        assert len(ours) == len(theirs)
        assert all(any(same_angles(own, other.ravel()) for own in ours) for other in theirs)
        counts.add(len(ours))
    assert max(counts) == 8


@each_model
def test_a_branch_gives_back_the_joints_it_came_from_whole_turns_included(model):
    for q in random_joints(200) * [2, 2, 1, 2, 2, 2]:
        solutions = inverse_kinematics(model, forward_kinematics(model, q, 0.15), 0.15, near=q)
        assert solutions[branch_of(model.dh, q)] == pytest.approx(q, abs=1e-6)
        assert [branch_of(model.dh, joints) for joints in solutions.values()] == list(solutions)


def test_a_singular_wrist_keeps_its_last_joint():
    model, q = MODELS["ur5e"], np.array([0.3, -1.2, 1.1, -0.4, 0.0, 0.7])
    solutions = inverse_kinematics(model, forward_kinematics(model, q), near=q)
    assert any(np.allclose(joints, q, atol=1e-6) for joints in solutions.values())


@pytest.mark.parametrize("position", [(2, 0, 0), (0, 0, 0.5)], ids=["too far", "over the base"])
def test_no_solution_out_of_reach(position):
    pose = np.eye(4)
    pose[:3, 3] = position
    assert inverse_kinematics(MODELS["ur5e"], pose) == {}


@each_model
def test_manipulability_is_the_determinant_of_the_finite_difference_jacobian(model):
    for q in random_joints(10):
        pose, columns = forward_kinematics(model, q), []
        for step in 1e-7 * np.eye(6):
            rate = (forward_kinematics(model, q + step) - pose) / 1e-7
            spin = rate[:3, :3] @ pose[:3, :3].T
            columns.append([*rate[:3, 3], spin[2, 1], spin[0, 2], spin[1, 0]])
        assert manipulability(model.dh, q) == pytest.approx(abs(np.linalg.det(columns)), abs=1e-6)
