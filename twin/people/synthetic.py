"""A recording of a cell's simulated workers, as its sensor would see them."""

from collections.abc import Iterator

import numpy as np

from sensors.frames import JOINT_NAMES, TRACKED, Body, Frame
from sensors.placement import Placement
from twin.cell.model import Cell
from twin.engines.playback import worker_at
from twin.people.skeletons import kinect_joints
from twin.simulation import Twin
from userfiles import Fault, InputError

_RATE = 30  # Hz
_NOISE, _DRIFT = 0.004, 0.015  # m; standard deviations of each joint, and of where a cycle is done


class SyntheticSensor:
    """A `Source`. Each cycle has its own pace, by the workers' `time_variation`, and is a little displaced.

    It sees through everything and never loses a joint, which no real sensor does.

    Raises:
        InputError: The cell has no worker, or does not run.
    """

    def __init__(self, cell: Cell, placement: Placement, cycles: int, seed: int) -> None:
        self._workers = {index: agent.human for index, agent in enumerate(cell.agents) if agent.human}
        self._run, self._placement, self._cycles, self._seed = (
            Twin(cell).run(engine="fast"),
            placement,
            cycles,
            seed,
        )
        if not self._workers or not self._run.result.feasible:
            cause = self._run.result.problems[0].message if self._workers else "it has no worker"
            raise InputError(Fault(f"{cell.name} cannot be recorded: {cause}"))

    def frames(self) -> Iterator[Frame]:
        """See `Source`."""
        random, count, (_, setup, timeline, _) = np.random.default_rng(self._seed), 0, self._run
        variation = max(human.time_variation for human in self._workers.values())
        for _ in range(self._cycles):
            samples = max(
                2, round(_RATE * timeline.duration * random.lognormal(-(variation**2) / 2, variation))
            )
            phases, bodies = np.arange(samples) / samples, []
            for agent in self._workers:
                joints = kinect_joints(worker_at(setup, timeline, agent, phases * timeline.duration)[0])
                joints += np.sin(np.pi * phases)[:, None, None] * random.normal(0, _DRIFT, 3) * (1, 1, 0)
                seen = self._placement.in_camera(joints + random.normal(0, _NOISE, joints.shape))
                bodies.append(
                    np.concatenate([seen, np.full((samples, len(JOINT_NAMES), 1), TRACKED)], axis=2)
                )
            for sample, phase in enumerate(phases.round(4).tolist()):
                own = tuple(
                    Body(agent, joints[sample]) for agent, joints in zip(self._workers, bodies, strict=True)
                )
                yield Frame((count + sample) / _RATE, own, None, phase)
            count += samples
