"""Running an experiment, and its figures as plain data."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kzengine.algorithms.run import Run
from kzengine.experiments.catalogue import Experiment, Method
from kzengine.image.measures import ssim
from kzengine.settings import RANDOM_SEQUENCES

Runner = Callable[[Run, str], None]


def report(experiment: Experiment, trials: int, drive: Runner) -> dict[str, Any]:
    return {
        "title": experiment.title,
        "published_for_same_data": experiment.same_data,
        "notes": list(experiment.notes),
        "methods": [_figures(method, trials, drive) for method in experiment.methods],
    }


def _figures(method: Method, trials: int, drive: Runner) -> dict[str, Any]:
    """Return the means over the trials. Those that diverged are only counted."""
    # Loads the compiled code, whose time would be charged to the first method alone.
    method.job.start().step()
    histories = []
    trials = trials if method.job.settings.sequence in RANDOM_SEQUENCES else 1
    for seed in range(trials):
        run = method.job.with_settings(seed=seed).start()
        drive(run, f"{method.name}, trial {seed + 1}")
        histories.append(run.history)
    longest = max(map(len, histories))
    whole = [history for history in histories if len(history) == longest]
    curves: dict[str, list[float]] = {"iteration": [r.iteration for r in whole[0]]}
    for name in ("seconds", "relerr", "psnr", "bregman"):
        values = np.array([[getattr(r, name) for r in trial] for trial in whole], float)
        if np.isfinite(values).all():
            curves[name] = values.mean(axis=0).tolist()
    names = [name for name in ("relerr", "psnr", "seconds") if name in curves]
    figures: dict[str, float] = {name: curves[name][-1] for name in names}
    if "psnr" in figures and method.job.reference is not None:
        figures["ssim"] = ssim(run.full_answer, method.job.reference) or 0.0
    return {
        "name": method.name,
        "diverged": curves["iteration"][-1] < run.planned_steps,
        "published": method.published,
        "iterations": curves["iteration"][-1],
        "trials": len(whole),
        "ended_early": trials - len(whole),
        **figures,
        "curves": curves,
    }
