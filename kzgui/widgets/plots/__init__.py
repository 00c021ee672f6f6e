"""Convergence curves, and the other drawings of a run.

Importing pyqtgraph takes a third of the start-up time, so a module here is imported on
first use, after the window has appeared. That use must be on the main thread.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kzgui.widgets.plots import convergence, diagnostic, export, sweep

__all__ = ["convergence", "diagnostic", "export", "sweep"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
