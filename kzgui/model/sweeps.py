"""A sweep: one run for each combination of some settings' values, and its outcome."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from kzengine.algorithms.job import Job
from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState, Sweep
from kzengine.settings import RANDOM_SEQUENCES
from kzgui.model.run_text import describe

_CONVERGED = (StopReason.CONVERGED, StopReason.NOISE_LEVEL)


def new_run(job: Job, trials: int, sweep: Sweep | None = None) -> RunState[Job]:
    """Return a run to queue. With a random sequence it is the mean of so many `trials`."""
    is_random = job.settings.sequence in RANDOM_SEQUENCES
    return RunState(job, trials=trials if is_random else 1, sweep=sweep)


def runs_of(
    job: Job, values: Mapping[str, Sequence[Any]], trials: int = 1
) -> list[RunState[Job]]:
    """Return a run for each combination of these settings' values."""
    varied = {name: tuple(each) for name, each in values.items() if len(each) > 1}
    sweep = Sweep(varied) if varied else None
    changes = (dict(zip(values, one, strict=True)) for one in product(*values.values()))
    return [new_run(job.with_settings(**one), trials, sweep) for one in changes]


def with_safe_stepsize(run: RunState[Job]) -> RunState[Job]:
    """Add the paper's bound on the stepsize, if that is swept. This may take a while."""
    if run.sweep is None or "stepsize" not in run.sweep.values:
        return run
    return replace(run, safe_stepsize=run.job.resolve().safe_stepsize)


@dataclass(frozen=True)
class Measure:
    """One way to score the runs of a sweep."""

    title: str
    superlative: str
    """The words that introduce the best run."""
    of: Callable[[RunState[Job]], float | None]
    pattern: str = "{:.2g}"
    is_logarithmic: bool = True
    """Whether it has a log axis. For those less is better, and for the others more."""


def _recorded(name: str) -> Callable[[RunState[Job]], float | None]:
    return lambda run: getattr(run.answer_record, name, None)


def _if_converged(name: str) -> Callable[[RunState[Job]], float | None]:
    return lambda run: _recorded(name)(run) if run.stop_reason in _CONVERGED else None


MEASURES = {
    "psnr": Measure("PSNR, dB", "Highest PSNR", _recorded("psnr"), "{:.1f}", False),
    "relerr": Measure("RelErr", "Least RelErr", _recorded("relerr")),
    "hidden": Measure(
        "RelErr of hidden cells", "Best on hidden cells", lambda run: run.test_error
    ),
    "residual": Measure("Residual", "Least residual", _recorded("residual")),
    "steps": Measure(
        "Steps to converge", "Fewest steps", _if_converged("iteration"), "{:,}"
    ),
    "seconds": Measure("Seconds to converge", "Quickest", _if_converged("seconds")),
}


@dataclass(frozen=True)
class Outcome:
    """The runs of one sweep, on a grid with an axis for each swept setting."""

    axes: dict[str, list[Any]]
    runs: dict[tuple[int, ...], RunState[Job]]

    @classmethod
    def of(
        cls, runs: Sequence[RunState[Job]], shown: RunState[Job] | None
    ) -> "Outcome | None":
        """Return the outcome of the shown run's sweep, or else of the latest, if any."""
        sweeps = (run.sweep for run in (shown, *runs[::-1]) if run and run.sweep)
        if (sweep := next(sweeps, None)) is None:
            return None
        axes = {name: sorted(set(values)) for name, values in sweep.values.items()}
        grid = {}
        for run in runs:
            if run.sweep is sweep:
                settings = run.job.settings
                grid[tuple(axes[n].index(getattr(settings, n)) for n in axes)] = run
        return cls(axes, grid)

    def scores(self, measure: Measure) -> dict[tuple[int, ...], float]:
        """Return the measure of each run that has one. A stopped or diverged run has none."""
        incomplete = (None, StopReason.STOPPED, StopReason.DIVERGED)
        return {
            place: score
            for place, run in self.runs.items()
            if run.stop_reason not in incomplete
            if (score := measure.of(run)) is not None
        }

    def best(self, measure: Measure) -> tuple[int, ...] | None:
        """Return the place on the grid of the run with the best score."""
        scores = self.scores(measure)
        choose = min if measure.is_logarithmic else max
        return choose(scores, key=scores.__getitem__, default=None)

    def name_of(self, place: tuple[int, ...]) -> str:
        return ", ".join(
            describe(name, values[at])
            for (name, values), at in zip(self.axes.items(), place, strict=True)
        )

    def usual_measure(self) -> str:
        """Return the default measure, which is one that the swept settings affect.

        λ changes the answer. The others change only how soon it is reached.
        """
        order = ["psnr", "hidden", "relerr", "residual"]
        if "lam" not in self.axes:
            order.insert(0, "steps")
        return next((name for name in order if self.scores(MEASURES[name])), "residual")


def best_of(
    runs: Sequence[RunState[Job]], member: RunState[Job]
) -> RunState[Job] | None:
    """Return the best run so far of the sweep that this member belongs to."""
    outcome = Outcome.of(runs, member)
    place = outcome and outcome.best(MEASURES[outcome.usual_measure()])
    return outcome.runs[place] if outcome and place else None
