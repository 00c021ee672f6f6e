"""What the plots show, what their axes mean, and the same as CSV."""

import csv
import io
from dataclasses import asdict, dataclass, fields

import numpy as np

from kzengine.algorithms.records import Record
from kzengine.document.run_state import RunState
from kzengine.runtime.arrays import Array


@dataclass(frozen=True)
class Meaning:
    measure: str
    """A field of `Record`."""
    title: str
    help: str


def knows_truth(run: RunState) -> bool:
    return run.job.reference is not None


def meanings(runs: list[RunState]) -> tuple[Meaning, Meaning]:
    """Say what the Bregman plot and the RelErr plot show, for runs that all know the
    truth or all do not.
    """
    photo = [run.job.is_staged for run in runs]
    kind = (
        ""
        if not any(photo)
        else " (approximate)"
        if all(photo)
        else " (partly approximate)"
    )
    caveat = (
        "The photo presets have no convex f, so they are measured with "
        "½‖X‖² + 0.02‖UX‖₁, U the block DCT. "
        "No theorem makes that fall."
        if any(photo)
        else "With consistent data and a safe stepsize, the distance to the truth "
        "falls at every step. "
        "Noise, padding at the borders, a larger step or acceleration can make it rise."
    )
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


def curve(run: RunState, measure: str, against: str) -> tuple[Array, Array]:
    """Return the abscissae, and one row of values for each whole trial.

    What a log axis cannot show is left out.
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


def as_csv(labelled: dict[RunState, str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["run", "trial", "bregman_is", *(field.name for field in fields(Record))]
    )
    for run, label in labelled.items():
        name = "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label
        for trial, history in enumerate([run.history, *run.other_trials], 1):
            for record in history:
                values = [
                    "" if value is None or np.isnan(value) else value
                    for value in asdict(record).values()
                ]
                writer.writerow([name, trial, meanings([run])[0].title, *values])
    return text.getvalue()
