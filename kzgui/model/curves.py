"""What the plots show, what their axes mean, and the same as CSV."""

import csv
import io
from dataclasses import asdict, dataclass, fields

import numpy as np

from kzengine.algorithms.records import Record
from kzengine.document.run_state import AnyJob, RunState
from kzengine.runtime.arrays import Array

_CONVEX_CAVEAT = (
    "With consistent data and a safe stepsize, the distance to the truth falls at every "
    "step. Noise, padding at the borders, a larger step or acceleration can make it rise."
)
_PHOTO_CAVEAT = (
    "The photo presets have no convex f, so they are measured with ½‖X‖² + 0.02‖UX‖₁, U "
    "the block DCT. No theorem makes that fall."
)


@dataclass(frozen=True)
class Meaning:
    """What one plot shows, with its title and its tooltip."""

    measure: str
    """A field of `Record`."""
    title: str
    help: str


def knows_truth(run: RunState[AnyJob]) -> bool:
    return run.job.reference is not None


def meanings(runs: list[RunState[AnyJob]]) -> tuple[Meaning, Meaning]:
    """Say what the Bregman plot and the RelErr plot show, for runs that all know the
    truth or all do not.
    """
    photo = [run.job.is_staged for run in runs]
    kind, caveat = "", _CONVEX_CAVEAT
    if any(photo):
        kind = " (approximate)" if all(photo) else " (partly approximate)"
        caveat = _PHOTO_CAVEAT
    if runs and knows_truth(runs[0]):
        return (
            Meaning(
                "bregman",
                f"Bregman distance to truth{kind}",
                f"D(Xₖ, X̂) at the subgradient Zₖ. {caveat}",
            ),
            Meaning(
                "relerr",
                "RelErr to truth",
                "‖X − X̂‖ / ‖X̂‖. It rises again when a run fits the noise.",
            ),
        )
    return (
        Meaning(
            "bregman",
            f"Bregman step{kind}",
            f"D(Xₖ₋₁, Xₖ), which need not fall. {caveat}",
        ),
        Meaning(
            "change",
            "Change (solid), residual (dashed)",
            "The true picture is not known, so there is no RelErr against it. "
            "Solid: ‖Xₖ − Xₖ₋₁‖ / ‖Xₖ₋₁‖. Dashed: ‖B − AX‖ / ‖B‖.",
        ),
    )


def curve(run: RunState[AnyJob], measure: str, against: str) -> tuple[Array, Array]:
    """Return the abscissae, and one row of values for each trial of the same length.

    `measure` and `against` are fields of `Record`. What a log axis cannot show is left
    out.
    """
    trials = [
        run.history,
        *(other for other in run.other_trials if len(other) == len(run.history)),
    ]
    x, y = (
        np.array(
            [[getattr(record, name) for record in trial] for trial in trials], float
        )
        for name in (against, measure)
    )
    usable = (y > 0).all(axis=0)
    return x.mean(axis=0)[usable], y[:, usable]


def as_csv(labelled: dict[RunState[AnyJob], str]) -> str:
    """Return the records of these runs, given with their labels, one to a row."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["run", "trial", "bregman_is", *(field.name for field in fields(Record))]
    )
    for run, label in labelled.items():
        # The apostrophe stops a spreadsheet from taking the label for a formula.
        name = "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label
        for trial, history in enumerate([run.history, *run.other_trials], 1):
            for record in history:
                values = [
                    "" if value is None or np.isnan(value) else value
                    for value in asdict(record).values()
                ]
                writer.writerow([name, trial, meanings([run])[0].title, *values])
    return text.getvalue()
