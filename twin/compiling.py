"""The kernel decorators and array types, for the rooms that build on the twin."""

from robots.compiling import (
    Floats,
    Ints,
    allocating_kernel,
    inner_kernel,
    kernel,
    on_first_compilation,
    threaded_kernel,
)

__all__ = [
    "Floats",
    "Ints",
    "allocating_kernel",
    "inner_kernel",
    "kernel",
    "on_first_compilation",
    "threaded_kernel",
]
