"""A replenishment in words."""

from collections import Counter

from api.answers.common import Block, number
from api.wording import Table
from optimizer.replenish.result import ReplenishResult
from userfiles.sheets import Value

COLUMNS = ("slot", "material", "station", "leave", "amount", "cue")


def clock(seconds: float) -> str:
    """h:mm:ss, rounded down so that nobody leaves late."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _percent(chance: float | None) -> str:
    """A sample cannot show that something never happens."""
    return "–" if chance is None else "below 0.1 %" if chance < 0.001 else f"{100 * chance:.1f} %"


def summary(result: ReplenishResult) -> list[Block]:
    """The trips by material, and what a margin buys."""
    proof = (
        "which is optimal" if result.status == "optimal" else f"and no schedule has fewer than {result.bound}"
    )
    units = result.units - result.done
    counts = Counter((trip.material, trip.station) for trip in result.schedule)
    materials = [
        [
            own.label,
            *map(
                number,
                (
                    own.capacity,
                    own.use,
                    own.capacity if own.stock is None else own.stock,
                    own.trip_time or result.slot,
                ),
            ),
            str(counts[own.name, own.station]),
        ]
        for own in result.materials
    ]
    margins = [
        [
            str(own.margin),
            "impossible" if own.trips is None else str(own.trips),
            _percent(own.starving_chance),
        ]
        for own in result.margins
    ]
    blocks: list[Block] = [
        f"{result.trips} trips for {units} units in slots of {number(result.slot)} s, {proof}.",
        Table(["Material", "Capacity", "Use", "Stock", "Trip (s)", "Trips"], materials),
        f"If trips run {number(result.late)} s late on average, the chance of a starved robot is:",
        Table(["Margin (slots)", "Trips", "Chance"], margins),
    ]
    if result.replayed_slots:
        blocks.append(
            "The twin played the busiest slots, {} to {}, as one cycle.".format(*result.replayed_slots)
        )
    return blocks


def details(result: ReplenishResult) -> Table:
    """The cue list."""
    rows = [[clock(trip.leave), trip.cue, str(trip.slot)] for trip in result.schedule]
    return Table(["Leave at", "Cue", "Full after slot"], rows, labels=2)


def records(result: ReplenishResult) -> list[dict[str, Value]]:
    """A row per trip."""
    return [trip.model_dump() for trip in result.schedule]
