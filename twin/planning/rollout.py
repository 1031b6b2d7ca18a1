"""From a design to its timeline."""

from twin.arm.body import ArmBody
from twin.arm.parking import Station
from twin.arm.planner import ArmPlanner
from twin.design import Design
from twin.ergonomics.owas import owas_thresholds
from twin.geometry.separation import first_conflict
from twin.planning.lanes import Lane
from twin.planning.motions import Planner, State
from twin.planning.obstacles import Obstacles
from twin.planning.overlaps import Overlaps
from twin.planning.reuse import MotionStore, ReusingPlanner
from twin.planning.scenery import Scenery
from twin.planning.scheduler import Disturbance, Scheduler
from twin.planning.stacks import Stacks
from twin.planning.timeline import Timeline
from twin.setup import Setup
from twin.worker.planner import WorkerPlanner


class Rollouts:
    """Plans any number of designs of one cell."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.scenery = Scenery(setup)
        self.overlaps = Overlaps(setup, self.scenery)
        self._store = MotionStore()
        self._thresholds = owas_thresholds(setup.cell.posture_angles)

    def plan(self, design: Design, *, thorough: bool, disturbance: Disturbance | None = None) -> Timeline:
        """The design's timeline. Unless `thorough`, planning stops at the first problem."""
        cell, scenery = self.setup.cell, self.scenery
        boxes, stacks = scenery.place(design), Stacks(self.setup, design)
        planners: dict[int, Planner] = {}

        def is_apart(state: State) -> bool:
            homes = (planner.home.track for planner in planners.values())
            return all(first_conflict(state.track, 0.0, home, cell.clearance)[0] < 0 for home in homes)

        # Workers first: their place is given, while an arm can turn away.
        for agent in sorted(range(len(cell.agents)), key=self.setup.arms.__contains__):
            place = design.places[scenery.resources + agent]
            planner: Planner
            if human := cell.agents[agent].human:
                obstacles = Obstacles(
                    scenery.names, scenery.seen_by_worker(boxes, place[2]), scenery.resources
                )
                planner = WorkerPlanner(human, place, obstacles, self._thresholds)
            else:
                obstacles = Obstacles(scenery.names, scenery.seen_by_arm(boxes, agent), scenery.resources)
                body = ArmBody(self.setup.arms[agent], place, obstacles)
                planner = ArmPlanner(body, self._stations(design, agent, stacks), is_apart)
            planners[agent] = ReusingPlanner(planner, (agent, place), obstacles, self._store)
        lanes = [Lane(index, agent.name, planners[index]) for index, agent in enumerate(cell.agents)]
        scheduler = Scheduler(self.setup, design, lanes, stacks, thorough=thorough, disturbance=disturbance)
        return scheduler.run(self.overlaps.problems(boxes))

    def _stations(self, design: Design, agent: int, stacks: Stacks) -> list[Station]:
        flow = self.setup.flow
        resources = {visit.resource for visit in flow.visits if design.agents[visit.step] == agent}
        return [
            Station(r, *design.places[r][:2], stacks.surfaces[r], flow.envelopes[r][2])
            for r in sorted(resources)
        ]
