"""The scenery as one agent's planner sees it. Every question put to it can be logged and asked again."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from robots.compiling import Floats, Ints, allocating_kernel
from twin.geometry.sweep import Hit, sweep
from twin.planning.scenery import ABSENT

StackHeights = tuple[tuple[int, float], ...]  # resource and height (m); a later entry overrides
Question = tuple[StackHeights, Callable[..., Any], tuple[Any, ...], object]  # with its answer last
_Answer = TypeVar("_Answer", bound=Sequence[Any])


class Obstacles:
    """One agent's boxes.

    Attributes:
        log: Where questions are noted, unless it is None.
        version: Equal for equal boxes.
    """

    def __init__(self, names: list[str], boxes: Floats, resources: int) -> None:
        self.names, self.version = names, boxes.tobytes()
        self.log: list[Question] | None = None
        self._boxes, self._resources = boxes, resources
        self._views: dict[StackHeights, tuple[Floats, Floats]] = {(): (boxes, np.empty((0, 3)))}

    def sweep(self, stacks: StackHeights, shapes: Floats, kinds: Ints, first: int) -> Hit:
        """`sweep`, with those stacks as they really are in place of their envelopes."""
        hit = sweep(shapes, kinds, first, *self._view(stacks))
        if self.log is not None:
            self.log.append((stacks, sweep, (shapes, kinds, first), hit))
        return hit

    def ask(self, stacks: StackHeights, query: Callable[..., _Answer], *arguments: Any) -> _Answer:
        """`query(*arguments, boxes)`, which must depend on nothing else."""
        answer = query(*arguments, self._view(stacks)[0])
        if self.log is not None:
            self.log.append((stacks, query, arguments, _comparable(answer)))
        return answer

    def agree_with(self, log: list[Question]) -> bool:
        """Whether these boxes give every answer in the log."""
        for stacks, query, arguments, answer in log:
            view = self._view(stacks)
            now = (
                query(*arguments, *view)
                if query is sweep
                else _comparable(query(*arguments, view[0]))
            )
            if now != answer:
                return False
        return True

    def _view(self, stacks: StackHeights) -> tuple[Floats, Floats]:
        if (view := self._views.get(stacks)) is None:
            heights = np.array(list(dict(stacks).items()), dtype=float)
            view = self._views[stacks] = _with_stacks(self._boxes, self._resources, heights)
        return view


def _comparable(answer: Sequence[Any]) -> list[Any]:
    return [part.tobytes() if isinstance(part, np.ndarray) else part for part in answer]


@allocating_kernel
def _with_stacks(full: Floats, resources: int, heights: Floats) -> tuple[Floats, Floats]:
    """The boxes with those envelopes lowered, and the middle of each such stack's top."""
    boxes, tops = full.copy(), np.empty((len(heights), 3))
    for entry in range(len(heights)):
        resource, height = int(heights[entry, 0]), heights[entry, 1]
        row = resources + resource
        bottom = full[row, 2] - full[row, 5]
        boxes[row, 2], boxes[row, 5] = bottom + height / 2 if height else ABSENT, height / 2
        tops[entry, 0], tops[entry, 1], tops[entry, 2] = full[row, 0], full[row, 1], bottom + height
    return boxes, tops
