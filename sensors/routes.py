"""A small tree that picks one of a motion's prepared routes from where the person is and is heading."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from sensors.frames import Floats
from sensors.voxels import Ints

ROUTES = ("direct", "detour", "slow", "wait")  # each safer than the one before
DIRECT, DETOUR, SLOW, WAIT = range(4)
CONTACT = 0.03  # m within which a route counts as touching the person

_DANGER = (-1, -1, 1)  # the way in which each field of a situation gets worse
_MOST_RULES = 8
_FEWEST = 5  # situations behind a rule
_RISK_TAKEN = (
    0.25  # of a step on the scale of routes, by which a rule may be bolder than its situations' mean
)


class Situation(NamedTuple):
    """m from the person now to each route, and the m/s at which they near the direct one."""

    direct_gap: float
    detour_gap: float
    closing_speed: float


class Rule(NamedTuple):
    """`ranges` has, for fields of `Situation`, the value that it is above and the one that it is at most."""

    ranges: dict[str, tuple[float | None, float | None]]
    route: str

    def applies(self, situation: Situation) -> bool:
        """Whether all are met."""
        return all(
            (low is None or getattr(situation, name) > low)
            and (high is None or getattr(situation, name) <= high)
            for name, (low, high) in self.ranges.items()
        )


def needed_route(direct_gap: float, detour_gap: float, clearance: float) -> int:
    """The quickest route that is safe enough, if those are the gaps (m)."""
    if direct_gap >= clearance:
        return DIRECT
    return DETOUR if detour_gap >= clearance else SLOW if detour_gap >= min(CONTACT, clearance) else WAIT


def choose(rules: Sequence[Rule], situation: Situation | None, clearance: float) -> int:
    """The rules' route, unless the plain distances call for a safer one. If they are unknown, it waits."""
    if situation is None or not np.isfinite(situation).all():
        return WAIT
    ruled = next((ROUTES.index(rule.route) for rule in rules if rule.applies(situation)), WAIT)
    chosen = max(ruled, needed_route(situation.direct_gap, situation.detour_gap, clearance))
    # A detour may pass nearer than the direct route, so it has to pass the check by itself.
    return chosen and max(chosen, needed_route(-1.0, situation.detour_gap, clearance))


def learn_rules(situations: Floats, needed: Ints) -> list[Rule]:
    """From rows of `Situation`, and the route that each turned out to need."""
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor(
        max_leaf_nodes=_MOST_RULES, min_samples_leaf=_FEWEST, monotonic_cst=_DANGER, random_state=0
    )
    leaves = tree.fit(situations, needed).apply(situations)
    members = {leaf: leaves == leaf for leaf in set(leaves.tolist())}
    routes = {leaf: math.ceil(needed[own].mean() - _RISK_TAKEN) for leaf, own in members.items()}
    # A person who is nearer, and comes faster, must never get a bolder route.
    dangers = {leaf: situations[own] * _DANGER for leaf, own in members.items()}
    for _, (leaf, other) in product(members, permutations(members, 2)):
        if (dangers[leaf].max(axis=0) >= dangers[other].min(axis=0)).all():
            routes[leaf] = max(routes[leaf], routes[other])
    return list(_rules(tree.tree_, 0, {}, routes))


def _rules(
    tree: Any, node: int, ranges: dict[str, tuple[float | None, float | None]], routes: dict[int, int]
) -> Iterator[Rule]:
    """A branch whose leaves agree is one rule."""
    if node in routes:
        yield Rule(ranges, ROUTES[routes[node]])
        return
    name, cut = Situation._fields[tree.feature[node]], round(float(tree.threshold[node]), 3)
    low, high = ranges.get(name, (None, None))
    below = [
        *_rules(tree, tree.children_left[node], ranges | {name: (low, cut)}, routes),
        *_rules(tree, tree.children_right[node], ranges | {name: (cut, high)}, routes),
    ]
    if len({rule.route for rule in below}) == 1:
        yield Rule(ranges, below[0].route)
        return
    last, *others = below
    for rule in others:  # neighbours that differ only in this quantity's range are one rule too
        if last.route == rule.route and last.ranges | {name: rule.ranges[name]} == rule.ranges:
            last = Rule(rule.ranges | {name: (last.ranges[name][0], rule.ranges[name][1])}, rule.route)
        else:
            yield last
            last = rule
    yield last
