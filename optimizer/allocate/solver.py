"""An allocation from start to finish: capabilities, weights, the search in each mode, and the proof."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from optimizer.allocate import priorities
from optimizer.allocate.actions import AGENTS, ARMS, Action, read_actions
from optimizer.allocate.capability import preferences
from optimizer.allocate.from_cell import MeasuredCell, check_agents
from optimizer.allocate.modes import MODES, ModeError, Terms, mode_problem
from optimizer.allocate.result import (
    AllocateOptions,
    AllocateResult,
    Mode,
    ModeFigures,
)
from optimizer.allocate.search import Found, compile_kernels, search
from optimizer.engine.answers import (
    Control,
    MethodName,
    Solved,
    Source,
    SourceLike,
    as_source,
    facts,
    refusal,
)
from optimizer.engine.cells import replay
from optimizer.engine.control import Progress
from twin.cell.model import Cell
from twin.simulation import Run
from userfiles import Fault, InputError
from userfiles.documents import Document, read_document
from userfiles.errors import suggest
from userfiles.options import as_options
from userfiles.tables import fold

_PUBLISHED_JUDGEMENTS = (2.0, 6.0, 3.0)  # Table 3
_TOOL_CHANGE = 15.0  # s
_MOST_REPLAYS = 12


def solve(
    source: SourceLike,
    *,
    mode: Mode = "flexible",
    weights: Sequence[float] | None = None,
    ahp: Sequence[float] | None = None,
    anp: str | Path | dict[str, Any] | None = None,
    tool_change: float | None = None,
    tools: dict[str, list[str]] | None = None,
    method: MethodName = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int = 1,
) -> AllocateResult:
    """Gives each action to the worker, an arm, or two of them together.

    Args:
        source: A cell, the rows of a table, or the file of either.
        mode: One arm; an arm at each of two stations; or two arms that may work together.
        weights: Of time, capability and risk.
        ahp: In their place, how many times time outweighs capability, time risk, and capability risk.
        anp: Comparisons from which the capability ratios of action types are worked out.
        tool_change: s; by default 15, or as measured in the cell.
        tools: For `R1` or `R2`, the only tools that it may use.
        method: `paper` is the GA of Liau and Ryu; `auto` adds an exact search.
        time_limit: s for the search. Measuring a cell and its proof in PyBullet come on top.
        workers: Processes that measure a large cell.

    Raises:
        InputError: With every fault in the input.
    """
    values = {"mode": mode, "weights": weights, "ahp": ahp, "tool_change": tool_change, "tools": tools}
    values |= {"anp": read_comparisons(Path(anp)) if isinstance(anp, str | Path) else anp}
    options = as_options(AllocateOptions, values | {"method": method, "seed": seed, "time_limit": time_limit})
    return run(as_source(source), options, Control(workers)).result


def read_comparisons(path: Path) -> Any:
    """The data of an ANP file, checked while its lines are known."""
    preferences(document := read_document(path))
    return document.data


def check(source: Source, options: AllocateOptions) -> None:
    """Raises InputError for what can be seen without a search or a rollout."""
    ratios = preferences(Document(options.anp) if options.anp else None).ratios
    if isinstance(source, Cell):
        check_agents(source)
    else:
        _toolkits(read_actions(source, ratios, overriding=bool(options.anp)), options)


def run(source: Source, options: AllocateOptions, control: Control) -> Solved[AllocateResult]:
    """`solve`, for callers that show progress, stop it early, or draw the answer."""
    ratios, notes = preferences(Document(options.anp) if options.anp else None)
    measured, changes = None, (_TOOL_CHANGE, _TOOL_CHANGE)
    if isinstance(source, Cell):
        check_agents(source)
        measured = MeasuredCell(source, ratios, control)
        actions, changes = measured.actions, measured.change_times()
        for (arm, kit), time in zip(measured.toolkits().items(), changes, strict=False):
            changing = f", which takes {time:g} s to go to its stand and change its tool"
            notes.append(f"{arm} is {measured.names()[arm]}{changing * (len(kit) > 1)}.")
    else:
        actions = read_actions(source, ratios, overriding=bool(options.anp))
    if options.tool_change is not None:
        changes = (options.tool_change, options.tool_change)
    owned = _toolkits(actions, options, measured.toolkits() if measured else None)
    weights, consistency = _weights(options)
    if (consistency or 0) > priorities.MOST_INCONSISTENCY:
        notes.append(f"The AHP judgements contradict each other (consistency ratio {consistency:.2f}).")
    common: dict[str, Any] = {
        "mode": options.mode,
        "weights": weights,
        "consistency_ratio": consistency,
        "notes": notes,
    }
    common["capability_ratios"] = {
        letter: ratios[letter] for letter in sorted({a.type for a in actions if a.type})
    }
    if measured and (undoable := [own.why_nobody() for own in measured.measured if not own.able]):
        return Solved(AllocateResult(**common, **facts(options), **refusal(*undoable)))
    job = _Job(
        actions,
        options,
        Terms(weights, changes, {str(arm): own for arm, own in options.tools.items()}),
        control,
    )
    return job.run(measured, owned, common)


def _weights(options: AllocateOptions) -> tuple[tuple[float, float, float], float | None]:
    consistency = None
    if options.weights:
        weights = np.array(options.weights) / sum(options.weights)
    else:
        weights, consistency = priorities.priorities(
            priorities.reciprocal(3, options.ahp or _PUBLISHED_JUDGEMENTS)
        )
    time, capability, risk = weights.round(10).tolist()
    return (time, capability, risk), consistency and round(consistency, 4)


def _toolkits(
    actions: Sequence[Action], options: AllocateOptions, given: dict[str, list[str]] | None = None
) -> dict[str, list[str]]:
    """By arm, the tools that come into question."""
    offered = [option.tools for action in actions for option in action.options.values()]
    kits = given or {
        arm: list({tool: None for own in offered if (tool := own[i])}) for i, arm in enumerate(ARMS)
    }
    known = {fold(tool): tool for kit in kits.values() for tool in kit}
    for tool in (tool for own in options.tools.values() for tool in own if fold(tool) not in known):
        raise InputError(
            Fault(f"no action takes the tool '{tool}'", suggest(tool, known.values()), field="tools")
        )
    return kits | {str(arm): [known[fold(tool)] for tool in own] for arm, own in options.tools.items()}


class _Job:
    def __init__(
        self, actions: list[Action], options: AllocateOptions, terms: Terms, control: Control
    ) -> None:
        self._actions, self._options, self._terms, self._control = actions, options, terms, control
        self._seconds = 0.0
        compile_kernels()

    def _search(self, mode: str, share: float) -> Found:
        """With that share of the time limit. Raises ModeError."""
        self._control.report(Progress("searching", 0.3))
        budget = self._control.budget(self._options)
        budget.seconds *= share
        found = search(mode_problem(self._actions, mode, self._terms), self._options, budget)
        self._seconds += budget.elapsed
        return found

    def run(
        self, measured: MeasuredCell | None, owned: dict[str, list[str]], common: dict[str, Any]
    ) -> Solved[AllocateResult]:
        played, replays = None, 0
        try:
            found = self._search(self._options.mode, 0.6)
            while measured:
                played = replay(
                    measured.written(found.allocated(), found.stations, found.tools()), self._control
                )
                if played.result.feasible:
                    break
                if (replays := replays + 1) == _MOST_REPLAYS or not self._rule_out(
                    played, found, common["notes"]
                ):
                    return self._finish(common | refusal(*played.result.problems, proved=False))
                found = self._search(self._options.mode, 0.1)
        except ModeError as error:
            return self._finish(common | refusal(str(error)))
        needed, used = found.tools(), ARMS[: 1 + (self._options.mode != "1h1r")]
        fields = (
            common
            | found.figures()
            | {
                "feasible": True,
                "status": "optimal" if found.is_optimal else "feasible",
                "actions": found.allocated(),
                "objective": round(found.plan.objective, 9),
                "bound": round(found.bound, 9),
                "convergence": [round(best, 6) for best in found.convergence],
                "tools_needed": {arm: needed[arm] for arm in used if arm in owned},
                "tools_not_needed": {
                    arm: [t for t in owned[arm] if t not in needed[arm]] for arm in used if arm in owned
                },
                "comparison": [self._column(mode, found) for mode in MODES],
            }
        )
        return self._finish(fields, played)

    def _finish(self, fields: dict[str, Any], played: Run | None = None) -> Solved[AllocateResult]:
        spent = {"search_seconds": round(self._seconds, 3), "interrupted": self._control.should_stop()}
        result = AllocateResult(**fields, **facts(self._options), **spent)
        if played:
            result.played(played)
        return Solved(result, played)

    def _column(self, mode: Any, chosen: Found) -> ModeFigures:
        try:
            found = chosen if mode == self._options.mode else self._search(mode, 0.2)
        except ModeError as error:
            return ModeFigures(mode=mode, problem=str(error))
        return ModeFigures(mode=mode, optimal=found.is_optimal, **found.figures())

    def _rule_out(self, played: Run, found: Found, notes: list[str]) -> bool:
        """Takes from its agent the action at which the twin failed, or the last before it with a choice."""
        problem, names = played.result.problems[0], [action.name for action in self._actions]
        starts = [start for start, _ in played.timeline.spans]
        named = [names.index(problem.operation)] if problem.operation in names else []
        time = starts[named[0]] if named else problem.time or -1.0
        suspects = named + [int(index) for index in np.argsort(starts)[::-1] if starts[index] <= time]
        for index in suspects[:4]:
            if len(found.problem.actions[index].options) > 1:
                agent = AGENTS[found.plan.agents[index]]
                del self._actions[index].options[agent]
                notes.append(
                    f"{agent} is ruled out for {names[index]}, because in the whole cycle: {problem.message}"
                )
                return True
        return False
