import math
import os
import signal

import numpy as np
import pytest

from optimizer.engine.control import Budget
from optimizer.engine.loop import run_search
from optimizer.engine.selection import OperatorWheel, boltzmann_probabilities
from optimizer.engine.workers import Workers


def test_boltzmann_prefers_the_better_also_among_negative_z_scores():
    # Shifted to 0, 1, 2 with a mean of 1, the weights are 1, 1/e and 1/e².
    weights = np.exp([0, -1, -2])
    assert boltzmann_probabilities([-3, -2, -1, math.inf], 1) == pytest.approx([*weights / weights.sum(), 0])
    assert boltzmann_probabilities([math.inf] * 2, 1) == pytest.approx([0.5, 0.5])
    assert boltzmann_probabilities([4, 4], 1) == pytest.approx([0.5, 0.5])


def test_the_wheel_turns_to_what_succeeds_and_never_to_what_has_no_weight():
    wheel, random = OperatorWheel({"good": 1, "bad": 1, "none": 0}), np.random.default_rng(0)
    draws = []
    for _ in range(500):
        draws.append(wheel.draw(random))
        wheel.record(draws[-1], draws[-1] == "good")
    assert set(draws) == {"good", "bad"}
    assert draws.count("good") > 400


class Counting:
    lookahead = 2

    def __init__(self):
        self.asked, self.told = 0, []

    def ask(self, most):
        first, self.asked = self.asked, self.asked + min(most, 4)
        return list(range(first, self.asked))

    def tell(self, _, outcomes):
        self.told += outcomes


def test_the_loop_spends_its_budget_exactly_and_in_order():
    method = Counting()
    run_search(method, lambda batch: lambda: list(batch), Budget(10), lambda *_: None)
    assert method.told == list(range(10))


def test_ctrl_c_ends_the_loop_with_what_it_has():
    def evaluate(batch):
        if 12 in batch:
            raise KeyboardInterrupt
        return lambda: list(batch)

    method, budget = Counting(), Budget()
    run_search(method, evaluate, budget, lambda *_: None)
    assert budget.interrupted
    assert method.told == list(range(8))


def test_batches_go_to_other_processes_and_survive_their_death():
    with Workers(10, int, "10", count=2) as workers:
        workers.wait_until_started()
        assert workers.submit(pow, range(5))() == [1, 10, 100, 1000, 10000]
        others = set(workers._pool._processes)
        assert len(others - {os.getpid()}) == 2
        os.kill(others.pop(), signal.SIGKILL)
        for _ in range(3):
            assert workers.submit(pow, range(3))() == [1, 10, 100]
