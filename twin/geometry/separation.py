"""Distances between two moving agents, each taken as the capsules around its shapes.

A *track* is three arrays: sample times (s), shapes (samples, shapes, 8) and an odometer, which is
the most that any point of the body has travelled by each sample (m). After its last sample the body
stays where it is. Checks advance by the odometers, so they skip what the last gap proves safe.
"""

import math

from robots.compiling import Floats, kernel
from twin.geometry.distances import (
    RADIUS,
    Shape,
    between_segments,
    norm,
    shape_at,
    subtract,
)

Track = tuple[Floats, Floats, Floats]
Encounter = tuple[float, int, int]  # a distance or time, and a shape of each body

MARGIN = 0.01  # m beyond the clearance, wherever a gap is measured
GUARANTEED = 0.005  # m beyond the clearance everywhere else; covers the samples' chord error
_LEAST_DELAY = 0.04  # s between the starts that are tried
_RESOLUTION = 0.002  # m by which a least separation may be missed


@kernel
def fill_odometer(shapes: Floats, odometer: Floats) -> None:
    """Fills `odometer` from 0."""
    odometer[0] = 0.0
    for sample in range(1, len(shapes)):
        furthest = growth = 0.0
        for index in range(shapes.shape[1]):
            was, now = shapes[sample - 1, index], shapes[sample, index]
            start = (now[0] - was[0]) ** 2 + (now[1] - was[1]) ** 2 + (now[2] - was[2]) ** 2
            end = (now[3] - was[3]) ** 2 + (now[4] - was[4]) ** 2 + (now[5] - was[5]) ** 2
            furthest = max(furthest, max(start, end))
            growth = max(growth, abs(now[RADIUS] - was[RADIUS]))
        odometer[sample] = odometer[sample - 1] + math.sqrt(furthest) + growth


@kernel
def _locate(times: Floats, time: float) -> tuple[int, float]:
    """The last sample at or before `time`, and the share of the way to the next."""
    low, high = 0, len(times) - 1
    if time >= times[high]:
        return high, 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        if times[middle] <= time:
            low = middle
        else:
            high = middle
    return low, max(0.0, (time - times[low]) / (times[high] - times[low]))


@kernel
def _capsules_gap(first: Shape, second: Shape) -> float:
    axis, other_axis = subtract(first[1], first[0]), subtract(second[1], second[0])
    return norm(between_segments(first[0], axis, second[0], other_axis)) - first[2] - second[2]


@kernel
def _gap(own: Track, own_time: float, other: Track, other_time: float, skipped: int) -> Encounter:
    """The least distance between the bodies, without the last `skipped` shapes of each."""
    sample, share = _locate(own[0], own_time)
    other_sample, other_share = _locate(other[0], other_time)
    least, nearest, other_nearest = math.inf, -1, -1
    for index in range(own[1].shape[1] - 1 - skipped, -1, -1):
        shape = shape_at(own[1], sample, share, index)
        for other_index in range(other[1].shape[1] - 1 - skipped, -1, -1):
            gap = _capsules_gap(shape, shape_at(other[1], other_sample, other_share, other_index))
            if gap < least:
                least, nearest, other_nearest = gap, index, other_index
    return least, nearest, other_nearest


@kernel
def _pace(track: Track, sample: int) -> tuple[float, float]:
    """The speed bound after a sample, and until when it holds."""
    times, _, odometer = track
    if sample == len(times) - 1:
        return 0.0, math.inf
    span = max(times[sample + 1] - times[sample], 1e-12)
    return (odometer[sample + 1] - odometer[sample]) / span, times[sample + 1]


@kernel
def _advance(own: Track, start: float, other: Track, time: float, budget: float) -> float:
    """When both bodies together will have travelled `budget`; `own` begins at `start`."""
    sample, other_sample = _locate(own[0], time - start)[0], _locate(other[0], time)[0]
    while True:
        speed, until = _pace(own, sample)
        other_speed, other_until = _pace(other, other_sample)
        change = min(start + until, other_until)
        if change == math.inf:
            return math.inf
        travel = (speed + other_speed) * max(0.0, change - time)
        if travel > budget:
            return time + max(budget / (speed + other_speed), 1e-9)
        budget, time = budget - travel, change
        if start + until <= other_until:
            sample += 1
        else:
            other_sample += 1


@kernel
def first_conflict(own: Track, start: float, other: Track, clearance: float) -> Encounter:
    """When `own`, begun at `start` and held afterwards, first comes too close; -1 for never."""
    time, end = start, max(start + own[0][-1], other[0][-1])
    while True:
        gap, index, other_index = _gap(own, time - start, other, time, 0)
        if gap < clearance + MARGIN:
            return time, index, other_index
        if time >= end:
            return -1.0, -1, -1
        time = min(end, _advance(own, start, other, time, gap - clearance - GUARANTEED))


@kernel
def earliest_start(own: Track, start: float, other: Track, clearance: float) -> float:
    """The first start from `start` on that has no conflict; infinite if the other stays in the way."""
    while True:
        conflict = first_conflict(own, start, other, clearance)[0]
        if conflict < 0:
            return start
        # Freeze the own body in the pose that conflicted, and wait until the other has left it.
        moment = conflict - start
        while True:
            depth = clearance + MARGIN - _gap(own, moment, other, conflict, 0)[0]
            if depth < -1e-9:
                break
            if conflict >= other[0][-1]:
                return math.inf
            moved_away = _advance(own, -1e9, other, conflict, max(depth, 0.0))
            conflict = min(other[0][-1], max(conflict + _LEAST_DELAY, moved_away))
        start = max(conflict - moment, start + 1e-3)


@kernel
def least_separation(own: Track, other: Track) -> float:
    """The least distance over the whole of both tracks, leaving out the carried parts."""
    time, end, least = 0.0, max(own[0][-1], other[0][-1]), math.inf
    while True:
        gap = _gap(own, time, other, time, 1)[0]
        least = min(least, gap)
        if time >= end:
            return least - _RESOLUTION
        time = min(end, _advance(own, 0.0, other, time, gap - least + 2 * _RESOLUTION))
