"""OWAS and RULA for recorded people, with the code that scores the simulated worker."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from pydantic import BaseModel, Field
from scipy.ndimage import median_filter

from sensors.frames import with_durations
from sensors.history import Chunk, chunks
from sensors.placement import Placement, above_floor
from sensors.recordings import Recording
from twin.cell.model import PostureAngles
from twin.ergonomics.joints import ANKLE, LEFT
from twin.ergonomics.owas import WORDS, owas_codes
from twin.ergonomics.rula import rula_scores
from twin.people.skeletons import twin_skeletons

_STEPPING = 0.35  # m/s of an ankle; a tracked one that stands still jitters at less
_STEADIED_OVER = 7  # frames
_FLOOR_FRAMES = 300  # in which the floor is looked for


class RecordingInfo(BaseModel):
    """What a recording holds."""

    format: str
    synthetic: bool
    frames: int
    seconds: float
    bodies: int = Field(description="the most at one moment")
    frames_with_body: int
    unknown_seconds: float = Field(description="for which the sensor was silent")
    mean_head: tuple[float, ...] | None = Field(description="m, in the file's own axes")
    notes: list[str]


class Stretch(BaseModel):
    """A time (s) for which one person's scores stay the same."""

    start: float
    end: float
    body: int = Field(description="counted from 1, in the order in which they appear")
    owas: int
    owas_code: str = Field(description="back, arms, legs and load digits")
    rula: int

    @property
    def description(self) -> str:
        """The OWAS code in words."""
        return ", ".join(words[int(digit) - 1] for words, digit in zip(WORDS, self.owas_code, strict=True))


class PostureReport(RecordingInfo):
    """Means are over time and people; all scores are null if nobody could be scored."""

    owas: float | None = None
    owas_shares: list[float] | None = Field(None, description="of the time, in categories 1 to 4")
    rula: float | None = None
    rula_peak: int | None = None
    worst_posture: Stretch | None = Field(None, description="the longest of the worst")
    timeline: list[Stretch] = []


def describe(recording: Recording) -> RecordingInfo:
    """Reads it through. Raises InputError."""
    summary = recording.summary()._asdict()
    unknown = round(max(0.0, summary["seconds"] - summary.pop("known_seconds")), 3)
    return RecordingInfo(
        **summary,
        format=recording.kind,
        synthetic=recording.is_synthetic,
        unknown_seconds=unknown,
        notes=recording.notes,
    )


def assess(
    recording: Recording, placement: Placement | None, angles: PostureAngles, load: float
) -> PostureReport:
    """Without a placement, the recording's floor says which way is up; without that, the sensor is level.

    Args:
        load: kg that the person is taken to hold throughout.
    """
    report = PostureReport(**dict(describe(recording)))
    if placement is None:
        floor = next(
            (frame.floor for frame in islice(recording.frames(), _FLOOR_FRAMES) if frame.floor), None
        )
        placement = above_floor(floor) if floor else Placement((0.0, 0.0, 0.0))
        report.notes += ["The sensor is taken to be level. If it was not, give --pitch or --cell."] * (
            not floor
        )
    numbers, latest, legless = dict[int, int](), dict[int, Stretch](), 0.0
    for chunk in chunks(with_durations(recording.frames()), placement):
        for identity, start, end, codes, rula, has_legs in _scores(chunk, angles, load):
            number, code = numbers.setdefault(identity, len(numbers) + 1), "{}{}{}{}".format(*codes)
            last, legless = latest.get(number), legless + (end - start) * (not has_legs)
            if last and (last.owas_code, last.rula) == (code, rula) and start - last.end < 1e-3:
                last.end = end
            else:
                latest[number] = Stretch(
                    start=start, end=end, body=number, owas=codes[4], owas_code=code, rula=rula
                )
                report.timeline.append(latest[number])
    return _summed_up(report, legless)


def _scores(
    chunk: Chunk, angles: PostureAngles, load: float
) -> Iterator[tuple[int, float, float, list[int], int, bool]]:
    skeletons, is_whole, has_legs = twin_skeletons(chunk.joints)
    for identity in dict.fromkeys(chunk.ids):
        own = np.flatnonzero(np.array([other == identity for other in chunk.ids]) & is_whole)
        if len(own):
            times, loads, steadied = chunk.times[chunk.moments[own]], np.full(len(own), load), skeletons[own]
            seen, ankles = np.flatnonzero(has_legs[own]), np.array([ANKLE, ANKLE + LEFT])
            if len(seen):
                steadied[np.ix_(seen, ankles)] = median_filter(
                    steadied[np.ix_(seen, ankles)], (_STEADIED_OVER, 1, 1), mode="nearest"
                )
            # Legs that are made up follow the hips, which is no step.
            codes = owas_codes(times, steadied, loads, angles, _STEPPING)
            codes[~has_legs[own]] = owas_codes(times, steadied, loads, angles, np.inf)[~has_legs[own]]
            rula = rula_scores(steadied, codes[:, 2], loads, angles, repetitive=True)
            rula = median_filter(rula, _STEADIED_OVER, mode="nearest")  # or one frame's noise is the peak
            starts, ends = (
                times.round(4).tolist(),
                (times + chunk.durations[chunk.moments[own]]).round(4).tolist(),
            )
            yield from zip(
                [identity] * len(own),
                starts,
                ends,
                codes.tolist(),
                rula.tolist(),
                has_legs[own].tolist(),
                strict=True,
            )


def _summed_up(report: PostureReport, legless: float) -> PostureReport:
    if not report.timeline:
        return report
    report.timeline.sort(key=lambda own: own.start)
    spans, owas, rula = np.array(
        [(own.end - own.start + 1e-9, own.owas, own.rula) for own in report.timeline]
    ).T
    weights = spans / spans.sum()
    report.owas, report.rula, report.rula_peak = (
        round(owas @ weights, 4),
        round(rula @ weights, 4),
        int(rula.max()),
    )
    report.owas_shares = np.bincount(owas.astype(int) - 1, weights, 4).round(4).tolist()
    report.worst_posture = max(report.timeline, key=lambda own: (own.owas, own.rula, own.end - own.start))
    if legless > 0.005 * spans.sum():
        share = 100 * legless / spans.sum()
        report.notes.append(
            f"The legs are not tracked for {share:.0f} % of the time, and are then taken to stand straight."
        )
    return report
