"""The inner loops, compiled by numba.

Each module is imported on first use, since importing numba is slow.
"""

import threading
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kzengine.compiled import blocks, cells, edges, groups, sweeps, tight_frame

__all__ = ["blocks", "cells", "edges", "groups", "sweeps", "tight_frame"]

preparing = threading.Event()
"""Set while a kernel is being compiled, which happens only on first use after
installing.
"""
PREPARING = (
    "Preparing the fast routines. This happens once after installing, and takes "
    "a few seconds"
)


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
