"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from kzengine.compiled import preparing

# Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning,
# so divergence still shows.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


class _CompileListener(event.Listener):
    depth = 0

    def on_start(self, event: Any) -> None:
        self.depth += 1
        preparing.set()

    def on_end(self, event: Any) -> None:
        self.depth -= 1
        if not self.depth:
            preparing.clear()


event.register("numba:compile", _CompileListener())


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    # Neither the install folder nor the user's cache can be written.
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
