"""The Solver panel, whose controls are built from `kzengine.settings.PARAMETERS`."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from kzengine.algorithms.hqs import HalfQuadraticSplitting
from kzengine.settings import PARAMETERS, SEQUENCES, ResolvedSettings, Settings
from kzgui.model.run_text import describe
from kzgui.model.study import Study
from kzgui.widgets.controls import (
    action,
    button,
    check_box,
    choice,
    column,
    enable,
    fold,
    form_label,
    label,
    row,
    tool_button,
    tooltip,
    widget_of,
)
from kzgui.widgets.panels.slider import NumberSlider
from kzgui.widgets.theme import SPACE

_MAIN = ("lam", "stepsize", "batch", "sequence")
_RANGES = {
    "max_iter": (1, 100_000),
    "tol": (1e-12, 0.1),
    "noise": (1e-4, 0.3),
    "seed": (0, 100),
}


class ParametersPanel(QWidget):
    """The next run's algorithm, and a control for each setting that affects it."""

    refused = Signal(Exception)
    sweep_wanted = Signal()
    edited = Signal()

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._settings = study.settings
        self.resolved = ResolvedSettings(Settings(), 1, None)
        study.changed.connect(self._follow_study)
        self.sequence = choice("Sequence", SEQUENCES, partial(self.set, "sequence"))
        self.sequence.setMinimumWidth(80)
        self.numbers: dict[str, NumberSlider] = {}
        self.switches: dict[str, QCheckBox] = {}
        self._resets = {}
        self._rows: dict[str, tuple[QLabel, QWidget, QWidget]] = {}
        """The title, the control and the reset button of each setting."""
        self.guarantee = label(hint=True)
        self.order_note = label(hint=True)
        self.follow_note = label(hint=True)
        self.follow_note.hide()
        self._before_edit: tuple[str, Settings] | None = None
        """The setting that was changed last, and all values before that."""
        self.sweep = button(
            "Sweep…",
            self.sweep_wanted.emit,
            "Try several values of one or two settings",
        )
        self.algorithm = label(wrap=True)
        self._staged = False
        main = QGridLayout()
        advanced = QGridLayout()
        for line, (name, parameter) in enumerate(PARAMETERS.items()):
            if not parameter.shared:
                continue  # a task's own panel shows it
            grid = main if name in _MAIN else advanced
            title = form_label(parameter.label)
            control: QWidget = self.sequence
            if parameter.kind is bool:
                control = self.switches[name] = check_box(
                    parameter.label, partial(self.set, name)
                )
            elif name != "sequence":
                low, high = _RANGES.get(name, (0.01, 100))
                control = self.numbers[name] = NumberSlider(
                    parameter.label, low, high, low, parameter.kind is int, low > 0
                )
                self.numbers[name].edited.connect(partial(self.set, name))
            for part in (title, control):
                part.setToolTip(tooltip(parameter.help))
            self._resets[name] = action(
                self,
                f"Automatic {parameter.label}",
                partial(self.set, name, None),
                icon="restore",
            )
            self._rows[name] = title, control, tool_button(self._resets[name])
            for place, part in enumerate(self._rows[name]):
                grid.addWidget(part, 2 * line, place)
        main.addWidget(self.guarantee, 3, 0, 1, 3)
        main.addWidget(self.order_note, 7, 0, 1, 3)
        main.addWidget(self.follow_note, 9, 0, 1, 3)
        for grid in (main, advanced):
            grid.setContentsMargins(0, 0, 0, 0)
            grid.setSpacing(SPACE)
            grid.setColumnStretch(1, 1)
        folded = widget_of(advanced)
        self.more = fold("More settings", folded)
        buttons = row(self.more, None, self.sweep)
        self.setLayout(column(self.algorithm, main, buttons, folded))
        self._show()

    def commit(self) -> None:
        """Apply any text that was typed and not yet entered."""
        for number in self.numbers.values():
            number.commit()

    def set(self, name: str, value: Any) -> None:
        """Change a setting, where None is automatic, or emit `refused` if it is invalid."""
        is_same_drag = self._before_edit and self._before_edit[0] == name
        before = self._before_edit if is_same_drag else (name, self.resolved.settings)
        try:
            self._study.set_settings(replace(self._study.settings, **{name: value}))
            self._before_edit = before
            self.edited.emit()
        except ValueError as error:
            self._show()
            message = str(error).replace(name, PARAMETERS[name].label, 1)
            self.refused.emit(ValueError(message.replace(", not nan", "")))

    def show_method(self, staged: bool) -> None:
        """Say whether the preset is a photo preset, before any run can be resolved."""
        if staged != self._staged:
            self._staged = staged
            self._show()

    def _follow_study(self) -> None:
        if self._study.settings != self._settings:
            self._before_edit = None
            self.follow_note.hide()
            self._settings = self._study.settings
            self._show()

    def show_resolved(self, resolved: ResolvedSettings) -> None:
        """Show the automatic values that the next run would use."""
        self.resolved = resolved
        # Centre the ranges on the value in use, which varies a thousandfold by problem.
        for name in ("lam", "stepsize"):
            usual = getattr(resolved.settings, name) or 1.0
            number = self.numbers[name]
            if not number.slider.isSliderDown() and (
                getattr(self._settings, name) is None or not number.spans(usual)
            ):
                number.set_range(usual / 100, usual * (100 if name == "lam" else 20))
        self.numbers["batch"].set_range(1, resolved.constraints)
        if self._before_edit:
            note = _automatic_changes(
                self._before_edit[1], resolved.settings, self._settings
            )
            self.follow_note.setText(note)
            self.follow_note.setVisible(bool(note))
        self._show()

    def _show(self) -> None:
        used = self._settings.otherwise(**self.resolved.settings.given())
        safe = self.resolved.safe_stepsize
        for name, reset in self._resets.items():
            automatic = getattr(self._settings, name) is None
            enable(reset, "It is automatic already" if automatic else None)
            if name in self.switches:
                self.switches[name].setChecked(bool(getattr(used, name)))
            if name in self.numbers:
                self.numbers[name].show_value(getattr(used, name) or 0, automatic)
                if getattr(used, name) is None:
                    self.numbers[name].box.setPlaceholderText("auto")
        with QSignalBlocker(self.sequence):
            self.sequence.setCurrentIndex(
                self.sequence.findData(used.sequence or "cyclic")
            )
        self.numbers["stepsize"].mark_up_to(safe)
        self._rows["lam"][0].setText(
            "Smoothing (λ)" if self._staged else "Threshold (λ)"
        )
        self.guarantee.setText(_guarantee(used, safe))
        inert = self._inert()
        takes_all = (used.batch or 0) >= self.resolved.constraints > 1
        self.order_note.setText(
            "The batch holds every constraint, so their order cannot matter."
            if takes_all and "sequence" not in inert
            else ""
        )
        method = self.resolved.method
        self.algorithm.setText(f"Algorithm: {method}" if method else "")
        for note in (self.algorithm, self.guarantee, self.order_note):
            note.setHidden(not note.text())
        for name, parts in self._rows.items():
            # A value that was set stays in view, so that it can be reset.
            is_hidden = name in inert and getattr(self._settings, name) is None
            for part in parts:
                part.setHidden(is_hidden)

    def _inert(self) -> tuple[str, ...]:
        if self.resolved.method or not self._staged:
            return self.resolved.inert
        return HalfQuadraticSplitting.inert


def _automatic_changes(before: Settings, after: Settings, chosen: Settings) -> str:
    """Name the automatic values that the change of another setting has moved."""
    old, new = before.given(), after.given()
    moved = [
        f"{describe(name, new[name])} (was {describe(name, old[name]).split()[-1]})"
        for name in ("lam", "stepsize", "max_iter", "accelerate")
        if getattr(chosen, name) is None and name in old and name in new
        if new[name] != old[name]
    ]
    return f"Automatic values have followed: {', '.join(moved)}." if moved else ""


def _guarantee(used: Settings, safe: float | None) -> str:
    """Return the note on the stepsizes for which convergence is guaranteed."""
    if not safe:
        return ""
    if used.accelerate:
        return "Accelerated: this multiplies the step that the method chooses."
    promise = f"With consistent data, convergence is guaranteed below {safe:.3g}."
    if (used.stepsize or 0) >= safe:
        return f"{promise} A larger step often works while λ keeps X simple."
    return promise
