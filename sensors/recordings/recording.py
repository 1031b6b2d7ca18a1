"""A file of frames, and what every reader does with the bodies that it finds."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sensors.frames import JOINT, STATE, Body, Frame, with_durations
from userfiles import Fault, InputError

MOST_BODIES = 12  # in one frame


class Summary(NamedTuple):
    """What a recording holds.

    Attributes:
        bodies: The most at one moment.
        known_seconds: Those for which it is known who was there.
        mean_head: m, in the file's own axes; None if no head was seen.
    """

    frames: int
    seconds: float
    bodies: int
    frames_with_body: int
    known_seconds: float
    mean_head: tuple[float, ...] | None


@dataclass
class Recording:
    """Reading it raises InputError at the first faulty line.

    Attributes:
        kind: Its format, in a few words.
        frames: Reads it from the start, with the first frame at time 0.
        axes: What its own coordinates were multiplied by to be in camera space.
        notes: What had to be assumed or was left out. Some are known only once it has been read.
    """

    path: Path
    kind: str
    frames: Callable[[], Iterator[Frame]]
    is_synthetic: bool = False
    axes: tuple[float, float, float] = (1.0, 1.0, 1.0)
    notes: list[str] = field(default_factory=list)

    def summary(self) -> Summary:
        """Reads it through."""
        count = most = occupied = heads = 0
        last, head_sum = 0.0, np.zeros(3)

        def counted() -> Iterator[Frame]:
            nonlocal count, most, occupied, heads, last, head_sum
            for frame in self.frames():
                count, last = count + 1, frame.time
                most, occupied = max(most, len(frame.bodies or ())), occupied + bool(frame.bodies)
                for head in (body.joints[JOINT["Head"]] for body in frame.bodies or ()):
                    heads, head_sum = heads + bool(head[STATE]), head_sum + head[:STATE]
                yield frame

        known = sum(duration for _, duration in with_durations(counted()))
        if not count:
            raise InputError(Fault("holds no frame", "Check that it is the right file.", str(self.path)))
        mean_head = tuple((head_sum / heads * self.axes).round(4).tolist()) if heads else None
        return Summary(count, round(last, 3), most, occupied, min(known, last), mean_head)


class Sighting(NamedTuple):
    """A row of a file that has one body, or none, per row. `time` is in s."""

    line: int
    time: float
    body: Body | None
    phase: float | None = None


def gathered(sightings: Iterable[Sighting], path: Path, *, has_ids: bool) -> Iterator[Frame]:
    """Sightings at one time as one frame. Without ids, bodies are numbered in their order."""
    origin, now, bodies, phase = math.nan, math.nan, dict[int, Body](), None
    for line, time, body, own_phase in sightings:
        if not math.isfinite(time) or time < now:
            cause, fix = "the time goes back here", "Sort the rows by time, or split the file."
            if not math.isfinite(time):
                cause, fix = "there is no time", "Give it, or remove the row."
            raise InputError(Fault(cause, fix, str(path), line))
        if time > now:
            yield Frame(now - origin, tuple(bodies.values()), None, phase)
            bodies = {}
        origin, now, phase = time if math.isnan(origin) else origin, time, own_phase
        if body and not any(np.array_equal(body.joints, other.joints) for other in bodies.values()):
            identity = body.id if has_ids else len(bodies)
            bodies[identity] = Body(identity, body.joints)
        if len(bodies) > MOST_BODIES:
            cause = f"more than {MOST_BODIES} bodies have the same time"
            raise InputError(Fault(cause, "Write the times with more digits.", str(path), line))
    if not math.isnan(now):
        yield Frame(now - origin, tuple(bodies.values()), None, phase)
