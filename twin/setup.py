"""What is worked out once per cell and holds for all its designs."""

import dataclasses
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robots.models import MODELS, ArmModel
from robots.moves import Limits
from robots.official_urdf import OfficialUrdf
from robots.tools import GRIPPER_STROKE, TOOLS, Tool, ToolKind
from twin.cell.model import METRES_PER_UNIT, Agent, Cell
from twin.design import Design, able_agents, pin
from twin.flow import Flow
from twin.geometry.meshes import load_mesh

_BODY_DEPTH, _BODY_WIDTH = 0.15, 0.26  # of a worker's stature


class Arm(NamedTuple):
    """An arm with its tool and settings."""

    model: ArmModel
    tool: Tool
    limits: Limits
    urdf: OfficialUrdf | None


class Setup:
    """A cell with its files read and its part flow traced.

    Attributes:
        able: For each step, the agents that may do it.
        arms: By position in `Cell.agents`.
        meshes: By position in `Cell.fixtures`.
        plan_sizes: Length and width (m) of each resource, then of each agent.

    Raises:
        InputError: A mesh or URDF cannot be used.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.flow = Flow(cell)
        self.able = able_agents(cell)
        self.arms = {i: self._arm(i, agent) for i, agent in enumerate(cell.agents) if agent.robot}
        self.meshes = {
            index: load_mesh(Path(fixture.mesh), METRES_PER_UNIT[str(fixture.unit)])
            for index, fixture in enumerate(cell.fixtures)
            if fixture.mesh
        }
        sizes = [resource.size[:2] for resource in cell.resources]
        for index, agent in enumerate(cell.agents):
            if agent.human:
                sizes.append((_BODY_DEPTH * agent.human.height, _BODY_WIDTH * agent.human.height))
            else:
                sizes.append((2 * self.arms[index].model.base_radius,) * 2)
        self.plan_sizes = np.array(sizes)

    def pinned_cell(self, design: Design) -> Cell:
        """The cell that plays out exactly as `design` does here."""
        cell = pin(self.cell, design)
        agents = list(cell.agents)
        for index, arm in self.arms.items():  # the default tool depends on the `by` lists
            agents[index] = agents[index].model_copy(update={"tool": arm.tool.kind})
        return cell.model_copy(update={"agents": tuple(agents)})

    def _arm(self, index: int, agent: Agent) -> Arm:
        model, tool = MODELS[str(agent.robot)], TOOLS[agent.tool or self._suitable_tool(index)]
        tool = dataclasses.replace(
            tool,
            length=tool.length if agent.tool_length is None else agent.tool_length,
            mass=tool.mass if agent.tool_mass is None else agent.tool_mass,
        )
        joint_acceleration = math.radians(agent.joint_acceleration)
        limits = Limits(agent.speed, agent.acceleration, math.inf, joint_acceleration)
        return Arm(model, tool, limits, OfficialUrdf(Path(agent.urdf), model) if agent.urdf else None)

    def _suitable_tool(self, agent: int) -> ToolKind:
        visits = [visit for visit in self.flow.visits if agent in self.able[visit.step]]
        widths = [min(self.flow.items[item].size[:2]) for visit in visits for item in visit.items]
        if widths:
            return "gripper" if max(widths) <= GRIPPER_STROKE else "suction"
        return "screwdriver" if any(visit.purpose == "screw" for visit in visits) else "gripper"
