"""What each collaboration mode allows, and the paper's fitness for it (equations 10 to 13)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.allocate.actions import AGENTS, ARMS, Action, Option
from optimizer.allocate.timing import Model
from userfiles.tables import fold

MODES = ("manual", "1h1r", "multi-station", "flexible")
_AT_STATION = (("H", "R1", "C1"), ("H", "R2", "C2"))
_LEAST_RATE = 1e-8  # of the fitness, so that time settles a tie even if it has no weight


class ModeError(Exception):
    """The actions cannot be done in this mode. The text is a sentence."""


class Terms(NamedTuple):
    """What holds in every mode.

    Attributes:
        weights: Of time, capability and risk, summing to 1.
        changes: Per arm, s to change its tool.
        toolkits: By arm, the only tools that it may use.
    """

    weights: tuple[float, float, float]
    changes: tuple[float, float]
    toolkits: dict[str, list[str]]


class ModeProblem(NamedTuple):
    """The actions with only their allowed options, and the same as arrays."""

    actions: list[Action]
    model: Model


def mode_problem(actions: Sequence[Action], mode: str, terms: Terms) -> ModeProblem:
    """Raises ModeError."""
    stations = _stations(actions) if mode == "multi-station" else [0] * len(actions)
    allowed = []
    for action, station in zip(actions, stations, strict=True):
        agents = {"manual": ("H",), "flexible": AGENTS}.get(mode, _AT_STATION[station])
        options = {
            agent: option
            for agent, option in action.options.items()
            if agent in agents and _has_tools(option, terms) and (option.capability or mode == "manual")
        }
        if not options:
            place = f" (line {action.line})" * bool(action.line)
            able = (
                ", ".join(agent for agent, option in action.options.items() if option.capability) or "nobody"
            )
            tools = " with the tools that the arms have" * bool(terms.toolkits)
            raise ModeError(
                f"Nobody can do {action.name}{place} in the mode {mode}{tools}; it is for {able}."
            )
        allowed.append(action._replace(options=options))
    return ModeProblem(allowed, _model(allowed, stations, terms, waits=mode != "flexible"))


def _has_tools(option: Option, terms: Terms) -> bool:
    return all(
        not tool or arm not in terms.toolkits or fold(tool) in map(fold, terms.toolkits[arm])
        for arm, tool in zip(ARMS, option.tools, strict=True)
    )


def _stations(actions: Sequence[Action]) -> list[int]:
    """Subassemblies go to the stations in turn, the first to arm 1 unless only arm 2 can work on it."""
    names = list(dict.fromkeys(action.subassembly for action in actions))
    if len(names) < 2 or None in names:
        raise ModeError(
            "The mode multi-station needs a `subassembly` for every action, and two or more of them."
        )

    def helped(shift: int) -> int:
        arms = (_AT_STATION[(names.index(action.subassembly) + shift) % 2][1:] for action in actions)
        return len({a.subassembly for a, own in zip(actions, arms, strict=True) if a.options.keys() & own})

    shift = max((0, 1), key=helped)
    stations = {action.name: (names.index(action.subassembly) + shift) % 2 for action in actions}
    for action in actions:
        if other := next(
            (name for name in sorted(action.after) if stations[name] != stations[action.name]), None
        ):
            raise ModeError(
                f"The stations cannot work by themselves, because {action.name} waits for {other}."
            )
    return list(stations.values())


def _model(actions: list[Action], stations: list[int], terms: Terms, *, waits: bool) -> Model:
    count = len(actions)
    figures, tools = (
        np.full((3, count, len(AGENTS)), np.nan),
        np.zeros((count, len(AGENTS), 2), dtype=np.int64),
    )
    numbers: dict[str | None, int] = {None: 0}
    for row, action in enumerate(actions):
        for agent, option in action.options.items():
            figures[:, row, AGENTS.index(agent)] = option[:3]
            tools[row, AGENTS.index(agent)] = [
                numbers.setdefault(tool, len(numbers)) for tool in option.tools
            ]
    (times, capabilities, risks), (least, most) = (
        figures,
        (np.nanmin(figures, axis=2), np.nanmax(figures, axis=2)),
    )
    manual_risks = np.where(np.isnan(risks[:, 0]), most[2], risks[:, 0])
    # A range of zero leaves the paper's scaling undefined; the next that is above zero stands in.
    time_range = _first_positive((most[0] - least[0]).sum(), most[0].sum())
    capability_range = _first_positive(count - least[1].sum())
    risk_range = _first_positive((manual_risks - least[2]).sum(), (most[2] - least[2]).sum())
    rate = max(terms.weights[0], _LEAST_RATE) / time_range
    costs = terms.weights[1] * (1 - capabilities) / capability_range - rate * least[0, :, None]
    costs += terms.weights[2] * (risks - least[2, :, None]) / risk_range
    chains, lengths = np.zeros((2, count), dtype=np.int64), np.bincount(stations, minlength=2)
    for station in range(2):
        chains[station, : lengths[station]] = np.flatnonzero(np.array(stations) == station)
    costs = np.nan_to_num(costs, nan=np.inf)
    return Model(
        np.nan_to_num(times), costs, tools, chains, lengths, np.array(terms.changes, float), rate, waits
    )


def _first_positive(*values: float) -> float:
    return next((float(value) for value in values if value > 1e-9), 1.0)
