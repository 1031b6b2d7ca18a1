"""A decision tree on where people were, and its leaves as a few boxes."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensors.frames import Floats
from sensors.voxels import VOXEL, Ints

_MOST_LEAVES = 64
_MISS_WEIGHT = 6.0  # a voxel that is left out counts as that many that are given up for nothing
_BORDER = 2  # empty voxels around the occupied ones that the tree is shown


class Zone(NamedTuple):
    """Two corners in m, and the part of the cycle in which somebody is there, from 0 to 1."""

    low: Floats
    high: Floats
    phases: tuple[float, float]

    def grown(self, margin: float) -> "Zone":
        """On every side, by that many m."""
        return self._replace(low=self.low - margin, high=self.high + margin)

    def contains(self, points: Floats) -> NDArray[np.bool_]:
        """For (..., 3)."""
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=-1))


def learn_zones(occupancy: Floats, worth: Floats, first: Ints, threshold: float, most: int) -> list[Zone]:
    """Up to `most` boxes around the voxels that are occupied for at least the `threshold` share of the time.

    Args:
        occupancy: (parts of the cycle, x, y, z).
        worth: (x, y, z); what it costs to give a free voxel up. Where it is 0, the tree may do as it likes.
        first: The lattice index of the first voxel.
    """
    from sklearn.tree import DecisionTreeClassifier

    is_occupied = (occupancy >= threshold) & (worth > 0)
    if not is_occupied.any():
        return []
    occupied, shown = np.argwhere(is_occupied), np.zeros_like(is_occupied)
    low, high = np.maximum(occupied.min(axis=0) - _BORDER, 0), occupied.max(axis=0) + _BORDER + 1
    shown[:, *map(slice, low[1:], high[1:])] = True
    features = np.argwhere(shown & (worth > 0))
    labels = is_occupied[*features.T]
    tree = DecisionTreeClassifier(max_leaf_nodes=_MOST_LEAVES, random_state=0)
    tree.fit(features, labels, sample_weight=worth[*features.T[1:]] * np.where(labels, _MISS_WEIGHT, 1.0))
    kept = occupied[tree.predict(occupied)]
    leaves = tree.apply(kept) if len(kept) else np.empty(0)
    # A leaf shrinks to the occupied voxels in it.
    boxes = [
        np.array([own.min(axis=0), own.max(axis=0) + 1])
        for own in (kept[leaves == leaf] for leaf in np.unique(leaves))
    ]
    return [
        Zone(
            (first + low[1:]) * VOXEL,
            (first + high[1:]) * VOXEL,
            (low[0] / len(occupancy), high[0] / len(occupancy)),
        )
        for low, high in _merged(boxes, worth, most)
    ]


def _merged(boxes: list[Ints], worth: Floats, most: int) -> list[Ints]:
    """Joins the two whose common box gives up the least, until they are few and that costs."""
    while len(boxes) > 1:
        free = worth.copy()
        for low, high in boxes:
            free[*map(slice, low[1:], high[1:])] = 0
        options = []
        for one, other in combinations(range(len(boxes)), 2):
            joined = np.array(
                [np.minimum(boxes[one][0], boxes[other][0]), np.maximum(boxes[one][1], boxes[other][1])]
            )
            options.append((float(free[*map(slice, *joined[:, 1:])].sum()), one, other, joined))
        cost, one, other, joined = min(options, key=lambda option: option[:3])
        if cost and len(boxes) <= most:
            break
        boxes = [*(box for index, box in enumerate(boxes) if index not in (one, other)), joined]
    return sorted(boxes, key=lambda box: -np.prod(box[1, 1:] - box[0, 1:]))
