"""Runs in words: how each ended, its figures, and what sets it apart from the others."""

from collections.abc import Sequence
from typing import Any

from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import AnyJob, RunState
from kzengine.settings import PARAMETERS
from kzgui.model.words import plain

_SHORT_ENDINGS = {
    StopReason.NOISE_LEVEL: "At noise level",
    StopReason.MAX_ITER: "Out of steps",
}
_CHOICES = ("preset", "prior", "blur", "region")  # those that are not settings


def ending(run: RunState[AnyJob]) -> str:
    """Say how a run ended, or whether it is running or waiting."""
    if run.stop_reason is None:
        return "Running" if run.has_begun else "Waiting"
    return _SHORT_ENDINGS.get(run.stop_reason, run.stop_reason.phrase)


def duration(run: RunState[AnyJob]) -> str:
    seconds = run.history[-1].seconds
    if seconds < 0.1:
        return f"{max(1, round(1000 * seconds))} ms"
    return f"{seconds:{'.2g' if seconds < 10 else '.0f'}} s"


def figures(run: RunState[AnyJob]) -> str:
    """Return the PSNR, SSIM and RelErr of a run's answer, or else its residual."""
    if (last := run.answer_record) is None:
        return ""
    parts = []
    if last.psnr is not None:
        parts.append("exact" if last.relerr == 0 else f"{last.psnr:.2f} dB")
    if run.ssim is not None:
        parts.append(f"SSIM {run.ssim:.3f}")
    parts.append(
        f"residual {last.residual:.2g}"
        if last.relerr is None
        else f"RelErr {last.relerr:.2g}"
    )
    return ", ".join(parts)


def differences(runs: Sequence[RunState[AnyJob]]) -> list[str]:
    """Return the names of the choices that set the unnamed runs apart."""
    unnamed = [run for run in runs if not run.name]
    # Until a run begins, its automatic values are not known, and are not compared.
    values: dict[str, set[object]] = {key: set() for key in (*_CHOICES, *PARAMETERS)}
    for run in unnamed:
        choices = run.choices()
        for key in values if run.resolved else choices:
            values[key].add(choices.get(key))
    differing = [key for key in values if len(values[key]) > 1]
    asked = {key for run in unnamed for key in run.job.settings.given()}
    wanted = [key for key in differing if key in asked or key in _CHOICES]
    if "preset" in wanted or not wanted:
        return wanted
    # Of the automatic values that differ, only λ is named, since it changes the problem.
    return [key for key in differing if key in wanted or key == "lam"]


def shared_method(runs: Sequence[RunState[AnyJob]]) -> str:
    """Return the algorithm of all runs that have begun, or "" if they have several."""
    methods = {run.method for run in runs if run.method}
    return methods.pop() if len(methods) == 1 else ""


def labels(runs: Sequence[RunState[AnyJob]]) -> dict[RunState[AnyJob], str]:
    """Name each run by its number, and by what sets it apart from the others.

    That includes its algorithm, unless there is a `shared_method`.
    """
    shown = differences(runs)
    found = {}
    for run in runs:
        parts = [
            describe(key, value)
            for key in shown or ["preset"]
            if (value := run.choices().get(key)) is not None
        ]
        parts = [run.name] if run.name else parts
        if not (parts and shared_method(runs)):
            parts.append(run.method)
        text = ", ".join(dict.fromkeys(filter(None, parts)))
        mean = f" (mean of {1 + len(run.other_trials)})" if run.other_trials else ""
        found[run] = f"{run.number}  {text}{mean}"
    return found


def describe(key: str, value: Any) -> str:
    """Return a choice or a setting in words, such as "batch 20"."""
    if isinstance(value, str):
        return value
    return f"{PARAMETERS[key].label.lower().removesuffix(' size')} {written(value)}"


def written(value: Any) -> str:
    """Return the value of a setting as text."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int):
        return f"{value:,}"
    return value if isinstance(value, str) else plain(value)
