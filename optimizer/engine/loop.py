"""The ask-and-tell loop that every search runs in."""

import gc
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from optimizer.engine.control import Budget
from optimizer.engine.workers import calm_collector

Candidate = TypeVar("Candidate")
Outcome = TypeVar("Outcome")
_Told_contra = TypeVar("_Told_contra", contravariant=True)


class Method(Protocol[Candidate, _Told_contra]):
    """A search.

    Attributes:
        lookahead: How many batches may be out at once. With more than one, the workers stay busy
            while it breeds. It must not depend on their number, or the answer would.
    """

    lookahead: int

    def ask(self, most: int) -> list[Candidate]:
        """The next batch; empty if it has nothing new to try."""

    def tell(self, candidates: Sequence[Candidate], outcomes: Sequence[_Told_contra]) -> None:
        """The outcomes of the oldest batch that is out."""


def run_search(
    method: Method[Candidate, Outcome],
    evaluate: Callable[[Sequence[Candidate]], Callable[[], list[Outcome]]],
    budget: Budget,
    observe: Callable[[Sequence[Candidate], Sequence[Outcome]], None],
) -> None:
    """Runs until the budget or the method is exhausted. Ctrl-C ends it early, and loses nothing."""
    out: deque[tuple[list[Candidate], Callable[[], list[Outcome]]]] = deque()
    asked = 0
    thresholds = gc.get_threshold()
    calm_collector()
    try:
        while not budget.is_over():
            while len(out) < method.lookahead and asked < budget.evaluations:
                batch = method.ask(int(min(budget.evaluations - asked, 10**6)))
                if not batch:
                    break
                asked += len(batch)
                out.append((batch, evaluate(batch)))
            if not out:
                return
            batch, collect = out.popleft()
            outcomes = collect()
            observe(batch, outcomes)
            method.tell(batch, outcomes)
    except KeyboardInterrupt:
        budget.interrupted = True
    finally:
        gc.unfreeze()
        gc.set_threshold(*thresholds)
