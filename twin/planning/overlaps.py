"""Things that stand in one another, found by separating axes."""

import numpy as np

from robots.compiling import Floats, Ints, kernel
from twin.geometry.distances import box_at, boxes_gap
from twin.planning.scenery import Scenery
from twin.results import Problem
from twin.setup import Setup

TOUCHING = 0.0015  # m of overlap that still count as standing side by side, or on top


class Overlaps:
    """The pairs of solids that must not overlap.

    A fixed resource may stand in a fixed fixture, as a conveyor does in a wall's opening.

    Attributes:
        pairs: (n, 2) rows of `solids`.
    """

    def __init__(self, setup: Setup, scenery: Scenery) -> None:
        self._things, self._owners = setup.cell.things, scenery.owners
        resources = list(range(scenery.resources))
        self._bases = [scenery.base_rows[agent] for agent in setup.arms]
        self._base_radii = np.array([arm.model.base_radius for arm in setup.arms.values()])
        movable = [self._things[owner].move is not None for owner in scenery.owners]
        own = resources + self._bases
        pairs = [(row, other) for index, row in enumerate(own) for other in own[:index]]
        pairs += [
            (row, fixture)
            for row in own
            for fixture in scenery.fixture_rows
            if row in self._bases or movable[row] or movable[fixture]
        ]
        pairs += [
            (row, other)
            for row in scenery.fixture_rows
            if movable[row]
            for other in scenery.fixture_rows
            if scenery.owners[row] != scenery.owners[other]
        ]
        self.pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def solids(self, boxes: Floats) -> Floats:
        """The scenery's boxes, with each arm's base at its true width."""
        solids = boxes.copy()
        solids[self._bases, 3] = solids[self._bases, 4] = self._base_radii
        return solids

    def depths(self, boxes: Floats) -> Floats:
        """Per pair, by how much it overlaps (m); 0 if it does not."""
        depths = np.empty(len(self.pairs))
        _fill_depths(self.solids(boxes), self.pairs, depths)
        return depths

    def problems(self, boxes: Floats) -> list[Problem]:
        """A collision for each overlap."""
        found = []
        depths = self.depths(boxes)
        for pair in np.flatnonzero(depths):
            first, second = (self._things[owner].name for owner in self._owners[self.pairs[pair]])
            message = (
                f"{first} and {second} overlap by {depths[pair]:.3f} m at 0.00 s. Move one of them."
            )
            found.append(Problem(kind="collision", message=message, bodies=(first, second), time=0))
        return found


@kernel
def _fill_depths(solids: Floats, pairs: Ints, depths: Floats) -> None:
    for pair in range(len(pairs)):
        depth = -boxes_gap(box_at(solids, pairs[pair, 0]), box_at(solids, pairs[pair, 1]))
        depths[pair] = depth if depth > TOUCHING else 0.0
