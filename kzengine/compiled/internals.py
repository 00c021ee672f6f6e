"""Faster compilation and a safer disk cache, through numba's private API.

No other module uses that API. Anything here may fail with another release of numba, and
`jit` then falls back to the public API.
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

# No reference counting, and no wrapper for calls from C.
_PRIVATE_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}


class _CompileListener(event.Listener):
    """Sets `preparing` while numba compiles, and suspends the garbage collector, which
    would scan the compiler's many objects repeatedly.
    """

    depth = 0
    was_collecting = False

    def on_start(self, *_: Any, **__: Any) -> None:
        if not self.depth:
            preparing.set()
            self.was_collecting = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, *_: Any, **__: Any) -> None:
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


class _TolerantCache(caching.FunctionCache):
    """A disk cache that treats a damaged or unwritable file as a miss, and that is
    invalidated by a change to any module of this package.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba's own stamp covers one file: the executable in a bundle, and otherwise
        # the kernel's module, without the modules that it calls.
        if not hasattr(self._cache_file, "_source_stamp"):
            raise AttributeError("numba's cache has no stamp to replace")
        self._cache_file._source_stamp = _digest_of_sources()

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a truncated pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def cached_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return a dispatcher that keeps its machine code on disk."""
    dispatcher = numba.njit(**options, **_PRIVATE_OPTIONS)(function)
    # Raised if neither the install folder nor the user's cache can be written.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _TolerantCache(function)
    return dispatcher


def unwrapped(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return a dispatcher without the wrapper for calls from Python."""
    options = options | _PRIVATE_OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def linked_into_caller(function: Callable[..., None]) -> Callable[..., None]:
    """Return an intrinsic that compiles the function into its caller's LLVM module.

    numba would otherwise generate machine code for the function alone, and again inside
    every caller up to the kernel, which delays the first step.
    """
    compiled_into: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    def declaration(context: Any, argument_types: tuple[Any, ...]) -> Any:
        library = context.active_code_library
        declarations = compiled_into.setdefault(library, {})
        if argument_types not in declarations:
            flags = targetconfig.ConfigStack().top().copy()
            flags.no_compile = True
            flags.no_cpython_wrapper = True
            typing = context.typing_context
            declarations[argument_types] = compiler.compile_extra(
                typing,
                context,
                function,
                argument_types,
                types.void,
                flags,
                {},
                library,
            ).fndesc
        return declarations[argument_types]

    def call(typing: Any, *argument_types: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, packed: Any) -> None:
            values = cgutils.unpack_tuple(builder, packed[0])
            callee = declaration(context, argument_types)
            context.call_internal(builder, callee, types.void(*argument_types), values)

        return types.void(types.StarArgTuple.from_types(argument_types)), emit

    return intrinsic(call)
