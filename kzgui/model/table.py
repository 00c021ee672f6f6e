"""Runs as a table: the settings in which they differ, and what came of each."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from kzengine.algorithms.job import Job
from kzengine.document.run_state import RunState
from kzengine.settings import PARAMETERS
from kzgui.model import run_text, sweeps

_HEADINGS = {"preset": "Method", "prior": "Prior", "blur": "Blur", "region": "Region"}


class Cell(NamedTuple):
    """One entry of the table."""

    text: str = ""
    order: float | str = math.inf
    """The key for sorting. Empty cells come last."""


def columns(
    runs: Sequence[RunState[Job]], paused: RunState[Job] | None = None
) -> dict[str, list[Cell]]:
    """Return a cell for each run under each heading. Empty columns are left out."""
    table = {"Run": [Cell(f"{r.number}  {r.name}".strip(), r.number) for r in runs]}
    for name in run_text.differences(runs):
        heading = PARAMETERS[name].label if name in PARAMETERS else _HEADINGS[name]
        table[heading] = [_setting(run, name) for run in runs]
    figures: dict[str, Callable[[RunState[Job]], Cell]] = {
        "Steps": lambda run: Cell(f"{run.iteration:,}", run.iteration),
        "Time": lambda run: Cell(run_text.duration(run), run.history[-1].seconds),
        "RelErr": lambda run: _figure(run, "relerr", "{:.3g}"),
        "On hidden cells": lambda run: _figure(run, "hidden", "{:.3g}"),
        "Residual": lambda run: _figure(run, "residual", "{:.3g}"),
        "PSNR": lambda run: _figure(run, "psnr", "{:.2f} dB"),
    }
    if all(run.job.has_reference for run in runs):
        del figures["Residual"]
    for heading, cell in figures.items():
        table[heading] = [cell(run) if run.history else Cell() for run in runs]
    endings = ("Paused" if run == paused else run_text.ending(run) for run in runs)
    table["Ended"] = [Cell(ending, ending) for ending in endings]
    table["Algorithm"] = [Cell(run.method, run.method) for run in runs]
    return {
        heading: cells
        for heading, cells in table.items()
        if any(cell.text for cell in cells)
    }


def _setting(run: RunState[Job], name: str) -> Cell:
    value = None if run.name else run.choices().get(name)
    return Cell() if value is None else Cell(run_text.written(value), value)


def _figure(run: RunState[Job], measure: str, pattern: str) -> Cell:
    value = sweeps.MEASURES[measure].of(run)
    return Cell() if value is None else Cell(pattern.format(value), value)
