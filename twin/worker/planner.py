"""A worker's visits: get, put, pose at the work, and wait."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robots.compiling import Floats
from robots.kinematics import nearest_turn
from twin.cell.model import Human
from twin.design import Place
from twin.flow import Load
from twin.planning.motions import Motion, Piece, State, Target, UnableError, is_clear, pause
from twin.planning.obstacles import Obstacles
from twin.worker import mtm
from twin.worker.body import (
    BOTH_HANDS,
    EMPTY_HOLD,
    HANDS,
    HOLD_HANDS,
    LEFT_HAND,
    LOAD_YAW,
    RIGHT_HAND,
    SHAPE_NAMES,
    YAW,
)
from twin.worker.postures import Grip, Stance, least_effort, reaching_pose
from twin.worker.routes import End, Router, stance_of
from twin.worker.stances import rank_stances

_TWO_HANDED_MASS, _TWO_HANDED_LENGTH = 4.5, 0.305  # kg and m beyond which one hand will not do
_RIGHT_HANDED = 0.113  # m to the left up to which the right hand is still used
_EFFORTLESS = 0.35  # s; below this effort no step could pay
_MOST_ROUTES = 6
_WORK_BEAT, _WORK_LIFT = 0.3, 0.012  # s and m of the hand's motion at work
_STEPS_ASIDE = ((-0.3, 0), (-0.6, 0), (-0.25, -0.6), (-0.25, 0.6), (-1, 0), (0, -1.1), (0, 1.1), (-1.6, 0))


class WorkerPlanner:
    """Plans for one worker in one layout."""

    shape_names: Sequence[str] = SHAPE_NAMES

    def __init__(self, human: Human, place: Place, obstacles: Obstacles, thresholds: Floats) -> None:
        self._obstacles = obstacles
        self._router = Router(human, obstacles, thresholds)
        self._home_stance: Stance = (place[0], place[1], math.radians(place[3]), place[2])
        pose, _ = self._router.rest(self._home_stance, EMPTY_HOLD, 0.0)
        self.home = self._router.state(pose)
        self.home_obstruction = self._router.piece(np.zeros(1), pose[None], EMPTY_HOLD, ()).obstruction

    def visit(self, state: State, behind: float, target: Target) -> Motion:
        """Steps or walks as far as needed, reaches, and does the work. The hand stays there."""
        load = target.load
        top = target.below + (load.size[2] if load else 0.0)
        arriving = ((target.resource, target.below if target.purpose == "put" else top),)
        failed: tuple[list[Piece], Floats] | None = None
        in_the_way = target.from_supply and state.inside == target.resource  # of the next piece
        here = stance_of(state.coords)
        for hands in self._hands(state, target):
            hold = self._hold(load, hands)
            grip = (target.x, target.y, target.surface + top, hands, self._router.span(hold))
            for pose in self._poses(here, target, grip, top):
                symmetry = math.pi / 2 if load and load.square else math.pi
                carried = float(state.coords[LOAD_YAW]) if state.load else 0.0
                pose[LOAD_YAW] = nearest_turn(target.yaw - pose[YAW], carried, symmetry)
                route = self._route(state, behind, End(pose, arriving), directly=not in_the_way)
                if is_clear(route):
                    return self._arrive(state, target, route, hold)
                failed = failed or (route, hold)
        if failed:
            return self._arrive(state, target, *failed)
        shortfall = min(self._stances(here, target, grip)[1], 3.0)
        text = f"is {shortfall:.3f} m beyond their reach from wherever they can stand"
        raise UnableError("unreachable", text, shortfall)

    def travel(self, state: State, behind: float, goal: State) -> Motion:
        """Straightens up, and steps or walks to the goal."""
        return Motion(self._route(state, behind, End(goal.coords, ())), goal, left=1)

    def ease(self, state: State) -> State | None:
        """Upright on the spot, if the hand is still at its work."""
        return None if state.inside is None else self._resting(state, stance_of(state.coords))

    def refuges(self, state: State, upcoming: Target | None) -> Iterator[State]:
        """Upright on the spot, at home, or some steps away."""
        x, y, yaw, floor = stance_of(state.coords)
        if upright := self.ease(state):
            yield upright
        cos, sin = math.cos(yaw), math.sin(yaw)
        away = [
            (x + cos * ahead - sin * left, y + sin * ahead + cos * left, yaw, floor)
            for ahead, left in _STEPS_ASIDE
        ]
        away.insert(1 if upcoming else 0, self._home_stance)
        for stance in away:
            if refuge := self._resting(state, stance):
                yield refuge

    def _resting(self, state: State, stance: Stance) -> State | None:
        if stance == self._home_stance and not state.load:
            return self.home
        pose, variant = self._router.rest(stance, state.hold, float(state.coords[LOAD_YAW]))
        return self._router.state(pose, state.load, state.hold) if variant >= 0 else None

    def _route(self, state: State, behind: float, goal: End, *, directly: bool = True) -> list[Piece]:
        start = End(state.coords, () if state.inside is None else ((state.inside, behind),))
        return self._router.route(start, goal, state.hold, directly=directly)

    def _hands(self, state: State, target: Target) -> tuple[float, ...]:
        """The hand on the side of the work first."""
        if state.load:
            return (float(state.hold[HOLD_HANDS]),)
        if target.load and _needs_both_hands(target.load):
            return (BOTH_HANDS,)
        x, y, yaw, _ = stance_of(state.coords)
        x, y = (target.x + target.onward[0]) / 2 - x, (target.y + target.onward[1]) / 2 - y
        on_left = math.cos(yaw) * y - math.sin(yaw) * x > _RIGHT_HANDED
        return (LEFT_HAND, RIGHT_HAND) if on_left else (RIGHT_HAND, LEFT_HAND)

    @staticmethod
    def _hold(load: Load | None, hands: float) -> Floats:
        if load is None:
            return np.array([0, 0, 0, 0, hands], dtype=float)
        return np.array([load.size[0] / 2, load.size[1] / 2, load.size[2] / 2, load.mass, hands])

    def _stances(self, here: Stance, target: Target, grip: Grip) -> tuple[Floats, float]:
        router, home_yaw = self._router, self._home_stance[2]
        return self._obstacles.ask(
            (), rank_stances, router.height, router.speed, here, home_yaw, grip, _weight(target)
        )

    def _poses(self, here: Stance, target: Target, grip: Grip, top: float) -> Iterator[Floats]:
        """Clear poses at the grip, the cheapest first; failing those, one that shows the obstruction."""
        height, stacks = self._router.height, ((target.resource, top),)
        if _weight(target) * least_effort(height, here, grip)[0] < _EFFORTLESS:
            pose, _, clear = self._obstacles.ask(stacks, reaching_pose, height, here, grip)
            if clear:
                yield pose
        fallback, given = None, 0
        for x, y, yaw, _ in self._stances(here, target, grip)[0].tolist():
            pose, _, clear = self._obstacles.ask(stacks, reaching_pose, height, (x, y, yaw, here[3]), grip)
            fallback = pose if fallback is None else fallback
            if clear:
                yield pose
                if (given := given + 1) == _MOST_ROUTES:
                    return
        if not given and fallback is not None:
            yield fallback

    def _arrive(self, state: State, target: Target, route: list[Piece], hold: Floats) -> Motion:
        pose, load = route[-1].coords[-1], target.load
        before = self._router.state(pose, state.load, state.hold)
        if load and target.purpose == "pick":
            end = self._router.state(pose, load, hold)
            work = [pause(before, end, mtm.grasp_time(load, from_heap=target.from_supply))]
        elif load:
            end = self._router.state(pose)
            seating = mtm.position_time(load, precise=target.precise, hard_to_handle=_needs_both_hands(load))
            work = [pause(before, before, seating), pause(before, end, mtm.RELEASE)]
        else:
            end, work = before, [self._work(before, target, int(hold[HOLD_HANDS]))]
        if not end.load:  # forgetting the last load's yaw lets more motions be reused
            end = replace(end, coords=pose.copy())
            end.coords[LOAD_YAW] = 0.0
        end.inside = target.resource
        pieces = [*route, *work]
        return Motion(pieces, end, left=1, contact=len(route) - 1, handover=len(pieces))

    def _work(self, state: State, target: Target, side: int) -> Piece:
        """The hand moves a little on the spot, if there is room for that."""
        beats = 2 * min(int(target.duration / (2 * _WORK_BEAT) + 0.3), 20)
        if beats:
            poses = np.tile(state.coords, (beats + 1, 1))
            poses[1::2, HANDS + 3 * side + 2] += _WORK_LIFT
            times = np.arange(beats + 1, dtype=np.float64) * (target.duration / beats)
            piece = self._router.piece(times, poses, EMPTY_HOLD, ((target.resource, target.below),))
            if not piece.obstruction:
                return piece
        return pause(state, state, target.duration)


def _weight(target: Target) -> float:
    """A posture that is held counts for more."""
    return 1 + min(target.duration, 12) / 3


def _needs_both_hands(load: Load) -> bool:
    return load.mass > _TWO_HANDED_MASS or max(load.size[:2]) > _TWO_HANDED_LENGTH
