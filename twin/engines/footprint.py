"""The floor area that a design takes up."""

import math

import numpy as np

from robots.compiling import Floats
from twin.design import Design
from twin.geometry.plane import Point, area, convex_hull, rectangle
from twin.setup import Setup

_BODY_DEPTH, _BODY_WIDTH = 0.15, 0.26  # of a worker's stature


def outlines(setup: Setup, design: Design) -> list[list[Point]]:
    """The corners of each resource, then of each agent where it starts."""
    sizes = [resource.size[:2] for resource in setup.cell.resources]
    for index, agent in enumerate(setup.cell.agents):
        if agent.human:
            sizes.append((_BODY_DEPTH * agent.human.height, _BODY_WIDTH * agent.human.height))
        else:
            sizes.append((2 * setup.arms[index].model.base_radius,) * 2)
    return [
        rectangle(x, y, math.radians(yaw), *size)
        for (x, y, _, yaw), size in zip(design.places, sizes, strict=False)
    ]


def footprint_hull(setup: Setup, design: Design) -> Floats:
    """The convex hull of the resources and the agents, which does not depend on the cell's axes."""
    return convex_hull(np.array([corner for outline in outlines(setup, design) for corner in outline]))


def footprint(setup: Setup, design: Design) -> float:
    """m²."""
    return area(footprint_hull(setup, design))
