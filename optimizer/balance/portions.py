"""A part of a budget, for one of several searches."""

from collections.abc import Iterator
from contextlib import contextmanager

from optimizer.engine.control import Budget


@contextmanager
def portion(whole: Budget, evaluations: float, share: float) -> Iterator[Budget]:
    """So many evaluations, within a share of the time that is left. To interrupt it interrupts the whole."""
    seconds = share * (whole.seconds - whole.elapsed)
    yield (part := Budget(evaluations, seconds, whole.should_stop, whole.interrupted))
    whole.interrupted |= part.interrupted
