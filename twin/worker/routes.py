"""Gets a worker from one pose to another without touching the furniture."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from robots.compiling import Floats
from robots.kinematics import nearest_turn, wrap
from robots.timing import trapezoid_time
from twin.cell.model import Human
from twin.ergonomics.owas import category_integral
from twin.flow import Load
from twin.geometry.sweep import GUARANTEED
from twin.planning.motions import Obstruction, Piece, State, is_clear, obstruction_at
from twin.planning.obstacles import Obstacles, StackHeights
from twin.worker import mtm
from twin.worker.body import (
    BEND,
    BOTH_HANDS,
    EMPTY_HOLD,
    HOLD_HANDS,
    HOLD_MASS,
    KINDS,
    LOAD_YAW,
    SHAPE_NAMES,
    SQUAT,
    TWIST,
    YAW,
    chord_error,
    embody,
)
from twin.worker.gestures import WALK_ACCELERATION, gesture, hand_travel, walk
from twin.worker.postures import REST_VARIANTS, Stance, resting_pose
from twin.worker.walking import find_ways

_ARCS = ((0.06, 0.0), (0.12, 0.25), (0.2, 0.4), (0.03, 0.5), (0.33, 0.4))  # lift (m) and lag
_LONGEST_STEP = 0.45  # of stature, taken while reaching
_LONGEST_SHUFFLE = 0.7  # of stature, gone sideways rather than by turning and walking
_LARGEST_TURN = math.radians(100)  # while stepping
_SIDEWAYS_PACE = 0.65  # of the walking speed
_AISLES = (0.19, 0.15)  # of stature, kept from the furniture
_DENSEST_REACH, _DENSEST = 3, 8  # times the usual number of samples
_START = np.zeros(1)


class End(NamedTuple):
    """One end of a route: the pose, and the stack (resource, height in m) that the hand is at."""

    pose: Floats
    stacks: StackHeights


class Router:
    """Gestures and walks of one worker in one layout."""

    def __init__(self, human: Human, obstacles: Obstacles, thresholds: Floats) -> None:
        self.height, self.speed = human.height, human.walk_speed
        self._obstacles, self._thresholds = obstacles, thresholds

    def state(self, pose: Floats, load: Load | None = None, hold: Floats = EMPTY_HOLD) -> State:
        """At rest in that pose."""
        skeletons, shapes = embody(self.height, pose[None], hold)
        _, score = category_integral(_START, skeletons, hold[HOLD_MASS], self._thresholds)
        return State(pose, shapes, score, load, hold)

    def piece(self, times: Floats, poses: Floats, hold: Floats, stacks: StackHeights) -> Piece:
        """The poses, scored and checked."""
        return self._checked(times, poses, *embody(self.height, poses, hold), hold, stacks)

    def _sampled(
        self, make: Callable[[int], tuple[Floats, Floats]], hold: Floats, stacks: StackHeights
    ) -> Piece:
        """The same for a motion that `make` samples, as densely as its limbs' turning needs."""
        density = 1
        while True:
            times, poses = make(density)
            skeletons, shapes = embody(self.height, poses, hold)
            error = chord_error(skeletons)
            if error <= GUARANTEED:
                return self._checked(times, poses, skeletons, shapes, hold, stacks)
            density = math.ceil(density * math.sqrt(error / GUARANTEED))
            if density > (_DENSEST_REACH if stacks else _DENSEST):
                # Only a hand that passes its own shoulder whips the elbow round so fast.
                return Piece(times, poses, shapes, 0.0, None, Obstruction(0.0, "hand", "their own shoulder"))

    def _checked(
        self,
        times: Floats,
        poses: Floats,
        skeletons: Floats,
        shapes: Floats,
        hold: Floats,
        stacks: StackHeights,
    ) -> Piece:
        place, shape, box = self._obstacles.sweep(stacks, shapes, KINDS, 0)
        if place >= 0:
            hit = obstruction_at(times, place, SHAPE_NAMES[shape], self._obstacles.names[box])
            return Piece(times, poses, shapes, 0.0, None, hit)
        score, peak = category_integral(times, skeletons, hold[HOLD_MASS], self._thresholds)
        return Piece(times, poses, shapes, score, owas_peak=peak)

    def span(self, hold: Floats) -> float:
        """Half the distance (m) between the hands on a load; 0 for one hand."""
        if hold[HOLD_HANDS] != BOTH_HANDS:
            return 0.0
        return float(min(max(min(hold[:2]), 0.03 * self.height), 0.11 * self.height))

    def rest(self, stance: Stance, hold: Floats, load_yaw: float, first: int = 0) -> tuple[Floats, int]:
        """The resting pose there and its variant, from `first` on; -1 if none is clear."""
        return self._obstacles.ask(
            (), resting_pose, self.height, stance, hold, self.span(hold), load_yaw, first
        )

    def route(self, start: End, goal: End, hold: Floats, *, directly: bool = True) -> list[Piece]:
        """A clear route, the quickest kind first; failing that, one that shows the obstruction.

        Unless it may go `directly`, the hands are drawn in on the way.
        """
        here, there = stance_of(start.pose), stance_of(goal.pose)
        distance, turn = math.dist(here[:2], there[:2]), abs(wrap(there[2] - here[2], math.tau))
        sideways = turn <= _LARGEST_TURN and distance <= _LONGEST_SHUFFLE * self.height
        failed: list[Piece] = []
        if directly and sideways and distance <= _LONGEST_STEP * self.height:
            failed = [self._gesture(start.pose, goal.pose, hold, start.stacks + goal.stacks)]
            if is_clear(failed):
                return failed
        load_yaw = float(start.pose[LOAD_YAW])
        variant = max(0, self.rest(there, hold, load_yaw)[1])
        ways = None
        while variant < REST_VARIANTS:
            upright, found = self.rest(here, hold, load_yaw, variant)
            arrived = upright.copy()
            arrived[:3] = there[:3]
            middle = [self._gesture(upright, arrived, hold, ())] if sideways else []
            if not (middle and is_clear(middle)):
                ways = self._ways(here, there, hold) if ways is None else ways
                for keys in ways:
                    middle = [self._sampled(partial(walk, self.height, upright, keys, self.speed), hold, ())]
                    if is_clear(middle):
                        break
            middle = middle or [self._gesture(upright, arrived, hold, ())]
            if is_clear(middle) or not failed:
                pieces = [
                    self._gesture(start.pose, upright, hold, start.stacks),
                    *middle,
                    self._gesture(middle[0].coords[-1], goal.pose, hold, goal.stacks),
                ]
                if is_clear(pieces):
                    return pieces
                failed = failed or pieces
            if found < 0 or (ways == [] and not sideways):
                break
            variant = found + 2
        return failed

    def _ways(self, here: Stance, there: Stance, hold: Floats) -> list[Floats]:
        radii = (_AISLES[0] * self.height + math.hypot(hold[0], hold[1]), _AISLES[1] * self.height)
        return self._obstacles.ask((), find_ways, self.height, here, there, radii)

    def _gesture(self, start: Floats, goal: Floats, hold: Floats, stacks: StackHeights) -> Piece:
        """The lowest arc that is clear, or else the lowest."""
        end = goal.copy()
        end[YAW] = nearest_turn(goal[YAW], start[YAW], math.tau)
        travel = max(hand_travel(start, end, 0), hand_travel(start, end, 1))
        step = math.hypot(end[0] - start[0], end[1] - start[1])
        trunk = max(end[BEND] - start[BEND], (end[TWIST] - start[TWIST]) / 2, key=abs)
        body_time = max(
            mtm.trunk_time(trunk, (end[SQUAT] - start[SQUAT]) / self.height),
            mtm.turn_time(end[YAW] - start[YAW]),
            trapezoid_time(step, _SIDEWAYS_PACE * self.speed, WALK_ACCELERATION),
        )
        if max(travel, body_time) < 1e-4:
            return self.piece(np.zeros(2), np.array([start, end]), hold, stacks)
        first = None
        for number, (lift, lag) in enumerate(_ARCS if stacks else ((0.0, 0.0), (0.0, 0.5), *_ARCS[1:3])):
            lift = lift if number else min(lift, 0.3 * (travel + step))
            distance = math.hypot(travel, 2 * lift)
            hand_time = mtm.move_time(distance, hold[HOLD_MASS]) if hold[2] else mtm.reach_time(distance)
            make = partial(gesture, self.height, start, end, max(hand_time, body_time), lift, lag)
            piece = self._sampled(make, hold, stacks)
            if not piece.obstruction:
                return piece
            first = first or piece
            if not any(limb in piece.obstruction.body for limb in ("arm", "hand", "part")):
                break  # no arc helps the legs or the trunk
        return first or piece


def stance_of(pose: Floats) -> Stance:
    """Where the pose stands."""
    x, y, yaw, floor = pose[:4].tolist()
    return x, y, yaw, floor
