"""Two kinds of `kernel`, for searches that run in threads and should compile quickly."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core.types import unliteral

from twin.compiling import kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


def threaded_kernel(function: _Function) -> _Function:
    """A kernel that Python calls. It lets other threads run meanwhile."""
    return _with_options(function, nogil=True)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that only kernels may call, which spares it the code that unpacks Python's objects."""
    return _with_options(function, no_cpython_wrapper=True)


def _with_options(function: _Function, **options: bool) -> _Function:
    compiled: Any = kernel(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        compiled.targetoptions.update(options)
        resolve = compiled.get_call_template
        # Numba would compile it again for every constant that a caller passes.
        compiled.get_call_template = lambda types, named: resolve(tuple(map(unliteral, types)), named)
    return cast(_Function, compiled)
