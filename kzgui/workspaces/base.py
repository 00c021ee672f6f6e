"""A place to work, for a picture, data or a lesson: something to look at, the parameters, the
runs and their plots.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QImage, QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState
from kzengine.settings import ResolvedSettings, Settings
from kzgui.model import sweeps
from kzgui.model.study import Study
from kzgui.running.background import Background
from kzgui.running.controller import RunController
from kzgui.widgets import icons, plots
from kzgui.widgets.controls import (
    action,
    button,
    column,
    debounced,
    enable,
    holding,
    row,
    tool_button,
    tooltip,
)
from kzgui.widgets.docks import Docks, scrolling
from kzgui.widgets.keys import in_words
from kzgui.widgets.panels.banner import Banner
from kzgui.widgets.panels.parameters import ParametersPanel
from kzgui.widgets.panels.runs import RunsTable
from kzgui.widgets.panels.sweep import SweepPanel
from kzgui.widgets.panels.timeline import Timeline
from kzgui.widgets.theme import SPACE


class Workspace(QWidget):
    """A subclass gives the stage, and draws the study's answer on it."""

    changed = Signal()
    """Anything that menus depend on."""
    trials = 1
    """How many times a run with a random sequence is repeated, for their mean."""

    def __init__(self, study: Study, verb: str) -> None:
        super().__init__()
        self.study = study
        self.background = Background(self)
        self.controller = RunController(study, self.background, self)
        self.banner = Banner()
        self.parameters = ParametersPanel(study)
        self.runs_table = RunsTable(self.controller)
        self.sweep_panel = SweepPanel(study)
        self._verb = verb
        self._last_shown: RunState | None = None
        self.notes_told: tuple[str, ...] = ()
        self.banner.circumstances = self._circumstances
        study.changed.connect(self.banner.retire_if_outdated)
        self.primary = button(
            verb, lambda: self.stop() if self.busy else self.restore()
        )
        self.primary.setProperty("primary", True)
        self.pause_action = action(
            self,
            "Pause",
            lambda: self.controller.set_paused(not self.controller.paused),
            icon="pause",
        )
        self.step_action = action(
            self, "Single Step", self.step, icon="debug-step-over"
        )
        self._resolve_timer = debounced(self, 120, self._resolve)
        self._sweep_timer = debounced(self, 0, self._show_sweep)
        self._plot_timer = debounced(self, 60, self._plot)
        self.parameters.refused.connect(self.banner.complain)
        self.background.failed.connect(self.complain)
        self.background.changed.connect(self.changed)
        self.controller.changed.connect(self.changed)
        self.controller.changed.connect(self._resolve_timer.start)
        self.controller.progressed.connect(self._progressed)
        self.controller.finished.connect(self._finished)
        self.changed.connect(self._update_controls)
        self.controller.changed.connect(self._sweep_timer.start)

    def show_answer(self) -> None:
        raise NotImplementedError

    def portrait(self, run: RunState, moment: int) -> QImage:
        """Draw what the stage shows at that moment of that run, for an animation."""
        raise NotImplementedError

    @cached_property
    def curves(self) -> "plots.convergence.ConvergencePlots":
        made = plots.convergence.ConvergencePlots()
        made.scrubbed.connect(self.study.scrub)
        self._below.addWidget(made, 1)
        return made

    @cached_property
    def diagnostic_view(self) -> "plots.diagnostic.DiagnosticView":
        self.stage.addWidget(made := plots.diagnostic.DiagnosticView())
        made.closed.connect(lambda: self.set_diagnostic(None))
        made.hide()
        return made

    @property
    def frame(self) -> int:
        return 0

    @property
    def busy(self) -> bool:
        return (
            self.controller.active is not None
            or self.background.get("estimate") is not None
        )

    def restore(self, paused: bool = False) -> None:
        """Do what the main button says, with the settings as they were typed."""
        self.parameters.commit()
        self.run(paused)

    def run(self, paused: bool = False, **changes: object) -> None:
        """Ask for one run, with these settings changed."""
        try:
            job = self.study.next_job().with_settings(**changes)
            self.submit([sweeps.new_run(job, self.trials)], paused)
        except ValueError as error:
            self.complain(error)

    def sweep(
        self, values: Mapping[str, Sequence[object]], trials: int | None = None
    ) -> None:
        """Ask for a run with each combination of these settings' values."""
        try:
            job = self.study.next_job()
            self.submit(sweeps.runs_of(job, values, trials or self.trials))
        except ValueError as error:
            self.complain(error)

    def submit(self, runs: Sequence[RunState], paused: bool = False) -> None:
        self.banner.dismiss()
        self.controller.submit(runs, paused)

    def step(self) -> None:
        if self.controller.active:
            self.controller.step()
        else:
            self.restore(paused=True)

    def stop(self) -> None:
        self.controller.stop()
        self.background.cancel_visible()

    def set_pace(self, pace: int | None) -> None:
        self.timeline.pace.setCurrentIndex(max(0, self.timeline.pace.findData(pace)))

    def set_diagnostic(self, name: str | None) -> None:
        self.timeline.diagnostic.setCurrentIndex(
            max(0, self.timeline.diagnostic.findData(name))
        )

    def complain(self, error: Exception) -> None:
        self.banner.complain(error)

    def retire(self, then: Callable[[], None]) -> None:
        """End all work without waiting for it, and call `then` when its threads have
        gone.
        """
        self._resolve_timer.stop()
        self._sweep_timer.stop()
        self._plot_timer.stop()
        self.controller.blockSignals(True)
        self.background.cancel_all()
        if self.background.idle:
            then()
        else:
            QTimer.singleShot(20, self, lambda: self.retire(then))

    def shut_down(self) -> None:
        self.retire(lambda: None)
        self.background.shut_down()

    def showEvent(self, event: QShowEvent) -> None:
        self._plot()

    def _lay_out(
        self,
        stage: QWidget,
        is_lesson: bool,
        controls: QWidget | None = None,
        history: QWidget | None = None,
    ) -> None:
        """Lay it out around the stage. Only the user's own picture has a history."""
        self.stage = QSplitter()
        self.stage.addWidget(stage)
        self._below = column()
        pause, step = tool_button(self.pause_action), tool_button(self.step_action)
        transport = holding(row(self.primary, pause, step, grow=self.primary))
        panels: dict[str, QWidget] = {}
        if controls:
            panels["Task"] = task = scrolling(controls)
        if not is_lesson:
            transport.setContentsMargins(2 * SPACE, 0, 2 * SPACE, 2 * SPACE)
            panels["Task"] = holding(column(task, transport, grow=task))
            panels |= {"History": history} if history else {}
            self.timeline = Timeline(self.controller)
        else:
            # A lesson's main button is the one that turns the page.
            self.primary.setProperty("primary", False)
            self.primary.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 12))
            self.timeline = Timeline(self.controller, transport)
        panels |= {
            "Solver": scrolling(self.parameters),
            "Plots": holding(self._below),
            "Sweep": self.sweep_panel,
            "Runs": self.runs_table,
        }
        self.docks = Docks(self.stage, panels, is_lesson)
        self.docks.panels["Sweep"].add_to_title(self.sweep_panel.measure)
        layout = column(self.docks, self.timeline, grow=self.docks)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.timeline.against.currentIndexChanged.connect(self._plot)
        for title in ("Plots", "Solver"):
            shown = self.docks.panels[title].toggleViewAction().toggled
            shown.connect(self._follow_arrangement)
        self.banner.setParent(self)
        self.banner.lay_over(self.stage)

    def _follow_arrangement(self) -> None:
        is_watched = self.docks.is_for_study or self.docks.is_lesson
        self.timeline.setVisible(is_watched)
        self.controller.is_watched = is_watched
        self._plot_timer.start()

    def _show_sweep(self) -> None:
        self.sweep_panel.refresh()
        self.docks.show_sweep(self.sweep_panel.outcome is not None)

    def _circumstances(self) -> object:
        """Return all that a complaint depends on. It holds until one of these changes."""
        return self.study.settings

    def _resolve(self) -> None:
        """Show the automatic values that Restore would use."""
        if self.controller.active:
            return  # it would only take time from the run, whose end calls this again
        try:
            job = self.study.next_job()
        except ValueError:
            self.background.cancel("resolve")
            self.parameters.show_resolved(ResolvedSettings(Settings(), 1, None))
        else:
            self.background.start(
                "resolve",
                job.resolve,
                self.parameters.show_resolved,
                failed=self.complain,
            )

    def _progressed(self) -> None:
        self.show_answer()
        earlier, self._last_shown = self._last_shown, self.study.shown
        if earlier and earlier not in self.study.runs:
            self.set_diagnostic(None)  # what it looked into is out of view
        looking = self.controller.diagnostic_name is not None
        if looking or "diagnostic_view" in vars(self):
            if looking == self.diagnostic_view.isHidden():
                self.diagnostic_view.setVisible(looking)
                self.stage.setSizes([self.width(), self.width()])
            self.diagnostic_view.show_diagnostic(self.controller.diagnostic, self.frame)
        if not self._plot_timer.isActive():
            self._plot_timer.start(0 if self.controller.active else 30)

    def _plot(self) -> None:
        if self.docks.panels["Plots"].isHidden():
            return
        self.curves.against = self.timeline.against.currentData()
        self.curves.show_runs(self.study.runs, self.study.shown, self.study.moment)

    def _finished(self, run: RunState) -> None:
        self._plot_timer.start(30)  # the picture first
        has_diverged = run.stop_reason is StopReason.DIVERGED
        if (
            has_diverged
            and run.sweep
            and (best := sweeps.best_of(self.study.runs, run))
        ):
            # Going too far is part of a sweep, and no result to end on.
            if not self.study.waiting:
                self.study.select([best])
        elif has_diverged:
            self.banner.tell(
                run.message,
                ("Use a Safe Stepsize", lambda: self.parameters.set("stepsize", None)),
                problem=True,
            )
        elif set(run.notes) - set(self.notes_told):
            # Each stroke on one picture would repeat the same.
            self.banner.tell(" ".join(run.notes))
        self.notes_told = run.notes

    def _update_controls(self) -> None:
        self.primary.setText("Stop" if self.busy else self._verb)
        self.primary.setToolTip(
            tooltip(
                "Keep what was reached (Esc)"
                if self.busy
                else in_words(f"{self._verb} (Ctrl+Return)")
            )
        )
        if self.pause_action.text() != (
            text := "Resume" if self.controller.paused else "Pause"
        ):
            self.pause_action.setText(text)
            self.pause_action.setIcon(
                icons.icon("play" if self.controller.paused else "pause")
            )
        enable(
            self.pause_action, None if self.controller.active else "Nothing is running"
        )
