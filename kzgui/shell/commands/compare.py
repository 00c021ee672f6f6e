"""Comparing runs: a sweep over one or two settings, and results side by side."""

import math
import re

from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QSpinBox

from kzengine.settings import PARAMETERS, SEQUENCES
from kzgui.model import run_text
from kzgui.model.words import plain
from kzgui.shell import dialogs
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import Heading, action, choice, column, label, widget_of
from kzgui.widgets.theme import SPACE
from kzgui.workspaces.base import Workspace

_MOST_VALUES = 12
_MOST_RUNS = 48
_SWEPT = ("lam", "stepsize", "batch", "sequence")
_SWEEP_NOTE = (
    "One run for each value, or with a second setting for each pair. The sequences are "
    f"{', '.join(SEQUENCES)}. Trials of a random one are averaged."
)
_MOST_SHOWN = 12
_ADVICE = "Drag or use the arrow keys to pan. The wheel, + and − zoom, and 0 fits."


def ask_for_sweep(workspace: Workspace) -> None:
    inert = workspace.parameters.resolved.inert
    names: dict[str | None, str] = {
        name: PARAMETERS[name].label for name in _SWEPT if name not in inert
    }
    axes = [_axis(workspace, names), _axis(workspace, {None: "None"} | names)]
    trials = QSpinBox(minimum=1, maximum=200, value=workspace.trials)
    titles = ("Setting", "Values", "Second setting", "Its values", "Random trials")
    fields = dict(zip(titles, (*axes[0], *axes[1], trials), strict=True))
    if not dialogs.form(workspace, "Sweep", fields, _SWEEP_NOTE):
        return
    typed = [(setting.currentData(), values.text()) for setting, values in axes]
    try:
        chosen = _parse_axes([axis for axis in typed if axis[0]])
    except ValueError as error:
        workspace.show_error(error)
        return
    resolved = workspace.parameters.resolved
    is_full_batch = (resolved.settings.batch or 0) >= resolved.constraints > 3
    needs_smaller_batch = (
        is_full_batch and "sequence" in chosen and "batch" not in chosen
    )
    if needs_smaller_batch:
        workspace.parameters.set("batch", resolved.constraints // 4)
    workspace.sweep(chosen, trials.value())
    if needs_smaller_batch:
        workspace.banner.tell(
            "The batch size was set to a quarter of the constraints, since with all "
            "of them the order cannot matter"
        )


def _axis(
    workspace: Workspace, names: dict[str | None, str]
) -> tuple[QComboBox, QLineEdit]:
    """Return a choice of setting, and a field that suggests values for the chosen one."""
    values = QLineEdit()

    def suggest(name: str | None) -> None:
        values.setEnabled(name is not None)
        values.setText(", ".join(_suggestions(workspace, name)) if name else "")

    suggest(next(iter(names)))
    return choice("Setting", names, suggest), values


def _parse_axes(typed: list[tuple[str, str]]) -> dict[str, list[object]]:
    """Return the distinct values of each setting, from pairs of its name and the typed
    text.
    """
    chosen = {name: [*dict.fromkeys(_parse_values(name, text))] for name, text in typed}
    if len(chosen) < len(typed):
        raise ValueError("The second setting must be another than the first")
    count = math.prod(map(len, chosen.values()))
    if count > _MOST_RUNS:
        raise ValueError(f"That makes {count} runs, and a sweep takes {_MOST_RUNS}")
    return chosen


def _parse_values(name: str, text: str) -> list[object]:
    words = [word for word in re.split(r"[,;\s]+", text.lower()) if word]
    if not 0 < len(words) <= _MOST_VALUES:
        raise ValueError(f"A sweep takes 1 to {_MOST_VALUES} values")
    if name == "sequence":
        return [PARAMETERS[name].check(word) for word in words]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        raise ValueError(
            f"The values must be numbers, as in 0.5, 1, 2, not {text!r}"
        ) from None
    return [PARAMETERS[name].check(number) for number in numbers]


def _suggestions(workspace: Workspace, name: str) -> list[str]:
    """Return values to sweep over, around the one that the next run would use."""
    resolved = workspace.parameters.resolved
    if name == "sequence":
        return ["cyclic", "random", "greedy"]
    if name == "batch":
        return [str(max(1, resolved.constraints // parts)) for parts in (4, 2, 1)]
    centre = getattr(resolved.settings, name) or 1
    factors = (0.1, 0.3, 1, 3, 10) if name == "lam" else (0.25, 0.5, 1, 2)
    return [plain(float(f"{centre * factor:.2g}")) for factor in factors]


def show_side_by_side(workspace: Workspace) -> None:
    """Open a dialog with the results of the latest finished runs that are not hidden.

    They share their zoom and pan.
    """
    names = run_text.labels(workspace.study.runs)
    finished = [run for run in names if run.stop_reason and not run.hidden]
    del finished[:-_MOST_SHOWN]
    if not finished:
        workspace.show_error(ValueError("All the runs are hidden"))
        return
    columns = math.ceil(len(finished) / math.isqrt(len(finished)))
    viewport = Viewport()
    grid = QGridLayout()
    grid.setSpacing(2 * SPACE)
    for place, run in enumerate(finished):
        canvas = Canvas(viewport)
        canvas.setAccessibleName(f"Result of run {names[run]}")
        workspace.show_on(canvas, run)
        # The captions have rows of their own, which keeps all the pictures at one size.
        line, at = divmod(place, columns)
        caption = column(
            Heading(names[run], wrap=True), label(run_text.figures(run), hint=True)
        )
        grid.addWidget(canvas, 2 * line, at)
        grid.addLayout(caption, 2 * line + 1, at)
        grid.setRowStretch(2 * line, 1)
        grid.setColumnStretch(at, 1)
    workspace.show_answer()
    page = widget_of(column(grid, label(_ADVICE, hint=True)))
    page.setContentsMargins(*[2 * SPACE] * 4)
    for text, keys, command in (
        ("Zoom In", "+ = Ctrl++", lambda: canvas.zoom_to(viewport.zoom * 1.5)),
        ("Zoom Out", "- Ctrl+-", lambda: canvas.zoom_to(viewport.zoom / 1.5)),
        ("Fit", "0 Ctrl+0", canvas.fit),
    ):
        page.addAction(action(page, text, command, keys))
    dialogs.display(workspace, "Results Side by Side", page)
