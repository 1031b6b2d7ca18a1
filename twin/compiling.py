"""The kernel decorators and array types, for the rooms that build on the twin."""

from robots.compiling import Floats, Ints, allocating_kernel, kernel, on_first_compilation

__all__ = ["Floats", "Ints", "allocating_kernel", "kernel", "on_first_compilation"]
