"""Recordings, postures and reroutes in words."""

from api.answers.common import Block, number
from api.wording import Table
from twin.people.posture import PostureReport, RecordingInfo
from twin.people.result import RerouteResult, RouteRule, Routing

_QUANTITIES = {
    "direct_gap": ("the gap to the direct route", "m"),
    "detour_gap": ("the gap to the detour", "m"),
    "closing_speed": ("the closing speed", "m/s"),
}


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f} %"


def info_lines(info: RecordingInfo) -> list[Block]:
    """What a recording holds."""
    kind = "synthetic, " * info.synthetic + info.format
    head = f" Mean head position: {info.mean_head} m." * bool(info.mean_head)
    return [
        f"{info.frames:,} frames over {number(info.seconds, 3)} s ({kind}).",
        f"Somebody is in {info.frames_with_body:,} of them; the most at once is {info.bodies}.{head}",
        *[f"For {number(info.unknown_seconds)} s the sensor is silent, and nothing is known."]
        * bool(info.unknown_seconds),
        *info.notes,
    ]


def posture_lines(report: PostureReport) -> list[Block]:
    """The scores, and the worst moment."""
    if not (worst := report.worst_posture):
        return [*info_lines(report), "Nobody's trunk and head are seen, so there are no scores."]
    return [
        *info_lines(report),
        Table(
            ["OWAS category", "1", "2", "3", "4"],
            [["Share of the time", *map(_percent, report.owas_shares or ())]],
        ),
        f"Mean OWAS {report.owas:.3f}. Mean RULA {report.rula:.1f}, at worst {report.rula_peak}.",
        f"Worst posture from {worst.start:.2f} to {worst.end:.2f} s: "
        f"OWAS {worst.owas} ({worst.description}), RULA {worst.rula}.",
    ]


def reroute_blocks(result: RerouteResult) -> list[Block]:
    """Before and after, how good the zones are, and where an arm has to enter one."""
    assert result.before
    assert result.after
    rows = [
        [
            title,
            *("–" if value is None else number(value * scale) for value in (old, new)),
            f"{100 * (new / old - 1):+.1f} %" if old and new is not None else "",
        ]
        for title, scale, name in (
            ("Interference (cm³)", 1e6, "interference"),
            ("Contacts per hour", 1, "frequency"),
            ("Least separation (m)", 1, "min_separation"),
            ("Cycle time, no slow-downs (s)", 1, "free_cycle_time"),
            ("Cycle time, slowing for the people (s)", 1, "guarded_cycle_time"),
        )
        for old, new in [(getattr(result.before, name), getattr(result.after, name))]
    ]
    entries = dict.fromkeys(f"{own.zone} ({own.operation or 'between operations'})" for own in result.entries)
    stopped = [own for own in (result.before, result.after) if own.guarded_cycle_time is None]
    return [
        f"Learnt from {number(result.learnt_seconds, 1)} s, "
        f"and judged on the {number(result.held_out_seconds, 1)} s after that.",
        Table(["", "Before", "After", "Change"], rows),
        *["Where a cycle time is missing, somebody stays so near that the arm never gets to the end."]
        * bool(stopped),
        f"{len(result.zones)} zones hold {_percent(result.recall)} of where people were later "
        "within the arms' reach."
        f" They take {number(result.volume)} m³, or {_percent(result.volume_share)} of that reach.",
        *[f"The arm's work lies in a zone, which it enters slowly: {', '.join(entries)}."] * bool(entries),
        *result.notes,
    ]


def zone_table(result: RerouteResult) -> Table:
    """A row per zone."""
    rows = [
        [
            zone.name,
            ", ".join(f"{value:g}" for value in zone.at),
            " × ".join(f"{value:g}" for value in zone.size),
            _percent(zone.occupancy),
            "all" if zone.phases == (0, 1) else "{:.0%} to {:.0%}".format(*zone.phases),
        ]
        for zone in result.zones
    ]
    return Table(["Zone", "At (m)", "Size (m)", "Occupied up to", "Part of the cycle"], rows, labels=3)


def _rule(rule: RouteRule) -> str:
    conditions = []
    for name, (low, high) in rule.ranges.items():
        words, unit = _QUANTITIES[name]
        bounds = [
            f"above {low:g}" if low is not None else "",
            f"at most {high:g}" if high is not None else "",
        ]
        conditions.append(f"{words} is {' and '.join(filter(None, bounds))} {unit}")
    return (
        f"{rule.route.capitalize()}: " + ("if " + " and ".join(conditions) if conditions else "always") + "."
    )


def routing_lines(routing: Routing) -> list[str]:
    """The rules, and how they fared."""
    shares = ", ".join(f"{route} {_percent(share)}" for route, share in routing.shares.items())
    return [
        *map(_rule, routing.rules),
        "A plain distance check overrules these toward the safer route, and an unknown place means waiting.",
        f"On the later stretch they chose: {shares}. "
        f"A safer route would have been right in {_percent(routing.too_bold)} "
        f"of the cases, against {_percent(routing.too_bold_by_distance)} for the distance check alone.",
    ]
