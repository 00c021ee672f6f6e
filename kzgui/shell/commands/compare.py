"""Asking for a sweep of one or two settings, and clearing the runs away."""

import math
import re

from PySide6.QtWidgets import QComboBox, QLineEdit, QSpinBox

from kzengine.settings import PARAMETERS, SEQUENCES
from kzgui.model.words import plain
from kzgui.shell import dialogs
from kzgui.widgets.controls import choice
from kzgui.workspaces.base import Workspace

_MOST_VALUES = 12
_MOST_RUNS = 48
_SWEPT = ("lam", "stepsize", "batch", "sequence")
_NOTE = (
    "One run for each value, or with a second setting for each pair. The sequences are "
    f"{', '.join(SEQUENCES)}. Trials of a random one are averaged."
)


def sweep(workspace: Workspace) -> None:
    names: dict[str | None, str] = {name: PARAMETERS[name].label for name in _SWEPT}
    axes = [_axis(workspace, names), _axis(workspace, {None: "None"} | names)]
    trials = QSpinBox(minimum=1, maximum=200, value=workspace.trials)
    titles = ("Setting", "Values", "Second setting", "Its values", "Random trials")
    fields = dict(zip(titles, (*axes[0], *axes[1], trials), strict=True))
    if not dialogs.form(workspace, "Sweep", fields, _NOTE):
        return
    typed = [(setting.currentData(), values.text()) for setting, values in axes]
    try:
        chosen = _parse_axes([axis for axis in typed if axis[0]])
    except ValueError as error:
        workspace.complain(error)
        return
    resolved = workspace.parameters.resolved
    takes_all = (resolved.settings.batch or 0) >= resolved.constraints > 3
    is_orderless = takes_all and "sequence" in chosen and "batch" not in chosen
    if is_orderless:
        workspace.parameters.set("batch", resolved.constraints // 4)
    workspace.sweep(chosen, trials.value())
    if is_orderless:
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
    chosen = {name: [*dict.fromkeys(parse_values(name, text))] for name, text in typed}
    if len(chosen) < len(typed):
        raise ValueError("The second setting must be another than the first")
    count = math.prod(map(len, chosen.values()))
    if count > _MOST_RUNS:
        raise ValueError(f"That makes {count} runs, and a sweep takes {_MOST_RUNS}")
    return chosen


def parse_values(name: str, text: str) -> list[object]:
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


def clear_runs(workspace: Workspace) -> None:
    workspace.clear_runs()


def _suggestions(workspace: Workspace, name: str) -> list[str]:
    resolved = workspace.parameters.resolved
    if name == "sequence":
        return ["cyclic", "random", "greedy"]
    if name == "batch":
        return [str(max(1, resolved.constraints // parts)) for parts in (4, 2, 1)]
    usual = getattr(resolved.settings, name) or 1
    factors = (0.1, 0.3, 1, 3, 10) if name == "lam" else (0.25, 0.5, 1, 2)
    return [plain(float(f"{usual * factor:.2g}")) for factor in factors]
