"""The decorators that compile functions with numba.

Python calls a `kernel`, and a kernel calls `formula` and `subroutine` functions by
their global names. None of them allocates: the caller passes in the workspace, so that
numba need not compile its allocator and reference counting before the first step.

`internals` shortens compilation and caches the machine code, through numba's private
API. If that fails, at import or at compile time, the kernel is compiled by plain
`numba.njit`. The results then agree to within rounding, but every process compiles anew.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from types import FunctionType
from typing import Any

import numba

try:
    from kzengine.compiled import internals
except Exception:  # a changed private API can raise anything
    internals = None  # type: ignore[assignment]

Function = Callable[..., Any]

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning, so
# that divergence is still detected.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}
_callees: dict[int, Function] = {}
"""The Python function of each formula and subroutine, by the decorated object's id."""


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls with positional arguments."""
    optimised = None
    with suppress(Exception):
        optimised = internals.cached_kernel(function, _OPTIONS)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal optimised
        if dispatcher := optimised:
            try:
                return dispatcher(*arguments)
            except Exception:
                # A kernel that compiled has run, and may have changed its arrays.
                if tuple(map(numba.typeof, arguments)) in dispatcher.signatures:
                    raise
                optimised = None
        return _with_public_api(function)(*arguments)

    return call


def formula(function: Function) -> Function:
    """Compile a short function that returns a value, and that only kernels call."""
    return _callee(function, lambda: internals.unwrapped(function, _OPTIONS))


def subroutine(function: Function) -> Function:
    """Compile a function that returns nothing, as part of each kernel that calls it."""
    return _callee(function, lambda: internals.linked_into_caller(function))


def _callee(function: Function, optimise: Callable[[], Function]) -> Function:
    """Return and register the optimised function.

    If there is none, return the Python function. numba cannot call that, so its callers
    fall back to the public API.
    """
    decorated = function
    with suppress(Exception):
        decorated = optimise()
    _callees[id(decorated)] = function
    return decorated


@cache
def _with_public_api(function: Function) -> Function:
    """Return a copy of the function under plain `numba.njit`, with its callees likewise.

    There is no disk cache, since numba's own would miss a change to a callee's module.
    """
    callees = {
        name: _with_public_api(_callees[id(value)])
        for name, value in function.__globals__.items()
        if name in function.__code__.co_names and id(value) in _callees
    }
    copy = FunctionType(function.__code__, function.__globals__ | callees)
    return numba.njit(**_OPTIONS)(copy)
