"""How kernels are compiled.

A kernel allocates nothing: its caller hands it room to work in. numba would otherwise
compile its own `np.empty` and count references, and the first step would wait for that.
"""

import gc
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numba
from numba import types
from numba.core import caching, cgutils, compiler, event, targetconfig

from kzengine.compiled import preparing
from kzengine.compiled.vectors import intrinsic

# Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning,
# so divergence still shows.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


class _CompileListener(event.Listener):
    """Says when numba compiles, and meanwhile holds off the cycle collector, which
    would go over the compiler's many objects again and again.
    """

    depth = 0
    was_collecting = False

    def on_start(self, event: Any) -> None:
        if not self.depth:
            preparing.set()
            self.was_collecting = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, event: Any) -> None:
        self.depth -= 1
        if not self.depth:
            preparing.clear()
            if self.was_collecting:
                gc.enable()


event.register("numba:compile", _CompileListener())


@cache
def _digest_of_sources() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _ForgivingCache(caching.FunctionCache):
    """A cache that is damaged or cannot be written only costs time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba's own stamp is of one file: in a bundle the program that was started,
        # and otherwise the kernel's module, without those that it calls.
        self._cache_file._source_stamp = _digest_of_sources()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a cut pickle raises all kinds
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, on first use, and keep it on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # Raised if neither the install folder nor the user's cache can be written.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a short function that returns a value, and that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def subroutine(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a function that returns nothing as part of each kernel that calls it.

    numba would make machine code of it alone, and then again inside every caller, up
    to the kernel. That is a quarter of the wait for the first step.
    """
    compiled_into: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    def declaration(context: Any, kinds: tuple[Any, ...]) -> Any:
        library = context.active_code_library
        declarations = compiled_into.setdefault(library, {})
        if kinds not in declarations:
            flags = targetconfig.ConfigStack().top().copy()
            flags.no_compile = True
            flags.no_cpython_wrapper = True
            typing = context.typing_context
            declarations[kinds] = compiler.compile_extra(
                typing, context, function, kinds, types.void, flags, {}, library
            ).fndesc
        return declarations[kinds]

    def call(typing: Any, *kinds: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, packed: Any) -> None:
            values = cgutils.unpack_tuple(builder, packed[0])
            callee = declaration(context, kinds)
            context.call_internal(builder, callee, types.void(*kinds), values)

        return types.void(types.StarArgTuple.from_types(kinds)), emit

    return intrinsic(call)
