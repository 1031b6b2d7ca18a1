"""Seeded random tables, for the benchmarks and the tests."""

from typing import Any

import numpy as np


def random_tasks(count: int, seed: int, fixed: float = 0.0) -> list[dict[str, Any]]:
    """For `reconfigure`. The robot is mostly cheaper, and the share `fixed` is for one side only."""
    random, rows = np.random.default_rng(seed), []
    for index in range(count):
        time = random.uniform(1, 10)
        figures = np.round(
            [
                time * random.uniform(8, 14),
                time,
                time * random.uniform(3, 11),
                time * random.uniform(0.5, 1.6),
            ],
            1,
        )
        row = dict(
            zip(("human_cost", "human_time", "robot_cost", "robot_time"), figures.tolist(), strict=True)
        )
        if random.random() < fixed:
            row[random.choice(["human_time", "robot_time"])] = None
        rows.append({"task": f"t{index}", "quantity": int(random.integers(10, 200))} | row)
    return rows


def random_actions(count: int, seed: int) -> list[dict[str, Any]]:
    """For `allocate`. The worker can do everything, and the first two fifths are one subassembly."""
    random, rows = np.random.default_rng(seed), []
    for index in range(count):
        action = {
            "action": f"a{index}",
            "task": f"t{index // 2}",
            "subassembly": "cavity" if index < 0.4 * count else "core",
        }
        for agent in ("H", "R1", "R2", "C1", "C2", "J"):
            if agent == "H" or random.random() < 0.7:
                rows.append(
                    action
                    | {
                        "agent": agent,
                        "time": round(random.uniform(3, 30), 1),
                        "capability": round(random.uniform(0.1, 1), 2),
                        "risk": int(
                            random.integers(4, 8)
                            if agent == "H"
                            else random.integers(2, 5) * (agent[0] == "C")
                        ),
                        "tool": None if agent == "H" else (None, "cup", "claw", "driver")[random.integers(4)],
                    }
                )
    return rows
