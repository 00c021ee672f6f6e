"""What the workspaces for a picture, for data and for a lesson have in common."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QImage, QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from kzengine.algorithms.job import Job
from kzengine.algorithms.stopping import StopReason
from kzengine.document.patches import LayeredImage
from kzengine.document.run_state import RunState
from kzengine.settings import PARAMETERS, ResolvedSettings, Settings
from kzgui.model import sweeps
from kzgui.model.study import Study
from kzgui.running.background import Background
from kzgui.running.controller import RunController
from kzgui.widgets import icons, plots
from kzgui.widgets.canvas.display import from_qimage
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.controls import (
    action,
    button,
    column,
    debounced,
    enable,
    row,
    tool_button,
    tooltip,
    widget_of,
)
from kzgui.widgets.docks import Docks, scrolling
from kzgui.widgets.keys import with_native_keys
from kzgui.widgets.panels.banner import Banner
from kzgui.widgets.panels.parameters import ParametersPanel
from kzgui.widgets.panels.runs import RunsTable
from kzgui.widgets.panels.sweep import SweepPanel
from kzgui.widgets.panels.timeline import Timeline
from kzgui.widgets.theme import SPACE

if TYPE_CHECKING:
    from kzgui.workspaces.picture.workspace import PictureWorkspace


class Workspace(QWidget):
    """A view of a study's answer, with the solver's settings, the runs and their plots.

    A subclass passes its view to `_lay_out`, and draws on it in `show_answer`.
    """

    changed = Signal()
    """Emitted when anything changes that the menus depend on."""
    trials = 1
    """How many times a run with a random sequence is repeated, for their mean."""

    def __init__(self, study: Study[Any], verb: str) -> None:
        """`verb` is the text of the main button."""
        super().__init__()
        self.study: Study[Job] = study
        self.background = Background(self)
        self.controller = RunController(study, self.background, self)
        self.banner = Banner()
        self.parameters = ParametersPanel(study)
        self.runs_table = RunsTable(self.controller)
        self.sweep_panel = SweepPanel(study)
        self._verb = verb
        self._last_shown: RunState[Job] | None = None
        self._last_notes: tuple[str, ...] = ()
        self.banner.error_context = self._error_context
        study.changed.connect(self.banner.dismiss_if_outdated)
        self.primary = button(verb, self._restore_or_stop)
        self.primary.setProperty("primary", True)
        self.pause_action = action(
            self,
            "Pause",
            lambda: self.controller.set_paused(not self.controller.paused),
            icon="pause",
        )
        step = action(self, "Single Step", self.step, icon="debug-step-over")
        self._step_buttons = widget_of(
            row(*map(tool_button, (self.pause_action, step)))
        )
        self.run_buttons = widget_of(
            row(self.primary, self._step_buttons, grow=self.primary)
        )
        self._resolve_timer = debounced(self, 120, self._resolve)
        self._sweep_timer = debounced(self, 0, self._show_sweep)
        self._plot_timer = debounced(self, 60, self._plot)
        self.parameters.refused.connect(self.banner.show_error)
        self.background.failed.connect(self.show_error)
        self.background.changed.connect(self.changed)
        self.controller.changed.connect(self.changed)
        self.controller.changed.connect(self._resolve_timer.start)
        self.controller.changed.connect(self._sweep_timer.start)
        self.controller.progressed.connect(self._progressed)
        self.controller.finished.connect(self._finished)
        self.changed.connect(self._update_controls)

    # What a subclass provides

    def show_answer(self) -> None:
        """Draw the answer of the shown run, at the iteration that is in view."""
        raise NotImplementedError

    def render_run(self, run: RunState[Any], iteration: int) -> QImage:
        """Return a run's answer at this iteration, as the view would draw it.

        This may draw on the view itself, until the next `show_answer`.
        """
        raise NotImplementedError

    def show_on(self, canvas: Canvas, run: RunState[Any]) -> None:
        """Show a finished run's result on another canvas, for a comparison."""
        drawn = from_qimage(self.render_run(run, run.iteration))
        canvas.show_pictures(LayeredImage(drawn[None]), None)

    @property
    def as_picture(self) -> "PictureWorkspace | None":
        """This workspace, if the commands for a picture can act on it."""
        return None

    @property
    def frame(self) -> int:
        """The frame in view, if the answer is a video or a stack."""
        return 0

    # The parts that need pyqtgraph, which are created on first use

    @cached_property
    def curves(self) -> "plots.convergence.ConvergencePlots":
        made = plots.convergence.ConvergencePlots()
        made.scrubbed.connect(self.study.scrub)
        self._plots_layout.addWidget(made, 1)
        return made

    @cached_property
    def diagnostic_view(self) -> "plots.diagnostic.DiagnosticView":
        self.centre.addWidget(made := plots.diagnostic.DiagnosticView())
        made.closed.connect(lambda: self.set_diagnostic(None))
        made.hide()
        return made

    # Running

    @property
    def busy(self) -> bool:
        """Whether a run, or the estimate of a blur, is under way."""
        return bool(self.controller.active or self.background.get("estimate"))

    def restore(self, paused: bool = False) -> None:
        """Do what the main button says, with the settings as they were typed."""
        self.parameters.commit()
        self.run(paused)

    def run(self, paused: bool = False, **changes: object) -> None:
        """Submit one run, with these settings changed."""
        try:
            job = self.study.next_job().with_settings(**changes)
            self.submit([sweeps.new_run(job, self.trials)], paused)
        except ValueError as error:
            self.show_error(error)

    def sweep(
        self, values: Mapping[str, Sequence[object]], trials: int | None = None
    ) -> None:
        """Submit a run for each combination of these settings' values."""
        try:
            job = self.study.next_job()
            self.submit(sweeps.runs_of(job, values, trials or self.trials))
        except ValueError as error:
            self.show_error(error)

    def submit(self, runs: Sequence[RunState[Job]], paused: bool = False) -> None:
        """Add runs to the study's queue. With `paused`, the first stops after one step."""
        self.banner.dismiss()
        self.controller.submit(runs, paused)

    def step(self) -> None:
        """Take one step of the active run, or of a new one."""
        if self.controller.active:
            self.controller.step()
        else:
            self.restore(paused=True)

    def stop(self) -> None:
        """Stop the runs, and any other work that the status bar shows."""
        self.controller.stop()
        self.background.cancel_visible()

    def clear_runs(self) -> None:
        """Carry out the Clear the Runs command."""
        self.study.clear_runs()

    def set_pace(self, pace: int | None) -> None:
        """Choose the steps per second, or with None full speed."""
        self.timeline.pace.setCurrentIndex(max(0, self.timeline.pace.findData(pace)))

    def set_diagnostic(self, name: str | None) -> None:
        """Show one of the `DIAGNOSTICS` beside the answer, or with None close it."""
        chooser = self.timeline.diagnostic
        chooser.setCurrentIndex(max(0, chooser.findData(name)))

    def show_error(self, error: Exception) -> None:
        """Show an error in the banner."""
        self.banner.show_error(error)

    def retire(self, then: Callable[[], None]) -> None:
        """Cancel all work without blocking, and call `then` once its threads have ended."""
        for timer in (self._resolve_timer, self._sweep_timer, self._plot_timer):
            timer.stop()
        self.controller.blockSignals(True)
        self.background.cancel_all()
        if self.background.idle:
            then()
        else:
            QTimer.singleShot(20, self, lambda: self.retire(then))

    def shut_down(self) -> None:
        """Cancel all work, and block until its threads have ended."""
        self.retire(lambda: None)
        self.background.shut_down()

    def showEvent(self, event: QShowEvent) -> None:
        self._plot()

    # The layout

    def _lay_out(self, view: QWidget, panels: dict[str, QWidget]) -> None:
        """Put the subclass's view in the centre, and its panels and the common ones
        around it. The panel "Task" holds its controls.
        """
        self.centre = QSplitter()
        """The subclass's view, with the diagnostic view beside it."""
        self.centre.addWidget(view)
        self._plots_layout = column()
        common = {
            "Solver": scrolling(self.parameters),
            "Plots": widget_of(self._plots_layout),
            "Sweep": self.sweep_panel,
            "Runs": self.runs_table,
        }
        self.docks, self.timeline = self._docks_and_timeline(panels | common)
        self.docks.panels["Sweep"].add_to_title(self.sweep_panel.measure)
        layout = column(self.docks, self.banner, self.timeline, grow=self.docks)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.timeline.against.currentIndexChanged.connect(self._plot)
        self.docks.switched.connect(self._follow_arrangement)
        plots_toggled = self.docks.panels["Plots"].toggleViewAction().toggled
        plots_toggled.connect(lambda: self._plot_timer.start())

    def _docks_and_timeline(self, panels: dict[str, QWidget]) -> tuple[Docks, Timeline]:
        """Create both, with the buttons that run and pause below the task's controls."""
        self.run_buttons.setContentsMargins(2 * SPACE, 0, 2 * SPACE, 2 * SPACE)
        controls = scrolling(panels["Task"])
        task = widget_of(column(controls, self.run_buttons, grow=controls))
        return Docks(self.centre, panels | {"Task": task}), Timeline(self.controller)

    def _follow_arrangement(self) -> None:
        """Show or hide the controls for watching a run, and cancel what hidden ones set."""
        is_watched = self.controller.playback.is_watched = self.docks.shows_timeline
        self.timeline.setVisible(is_watched)
        self._step_buttons.setVisible(is_watched)
        if not is_watched:
            self.banner.dismiss()
            self.set_pace(None)
            self.set_diagnostic(None)
            self.controller.set_paused(False)
            if len(self.study.selected) > 1:
                self.study.select(self.study.selected[-1:])
        self.changed.emit()

    # Following the study and its runs

    def _restore_or_stop(self) -> None:
        if self.busy:
            self.stop()
        else:
            self.restore()

    def _show_sweep(self) -> None:
        self.sweep_panel.refresh()
        self.docks.show_sweep(self.sweep_panel.outcome is not None)

    def _error_context(self) -> object:
        """Return all that an error message depends on. A change dismisses the message."""
        return self.study.settings

    def _resolve(self) -> None:
        """Show the automatic values that the next run would use."""
        if self.controller.active:
            return  # it would slow the run down, and the run's end calls this again
        show = self.parameters.show_resolved
        try:
            job = self.study.next_job()
        except ValueError:
            self.background.cancel("resolve")
            show(ResolvedSettings(Settings(), 1, None))
        else:
            self.background.start("resolve", job.resolve, show, failed=self.show_error)

    def _progressed(self) -> None:
        """Draw the newest answer and diagnostic, and schedule the plots."""
        self.show_answer()
        earlier, self._last_shown = self._last_shown, self.study.shown
        if earlier and earlier not in self.study.runs:
            self.set_diagnostic(None)  # the run that it described is no longer listed
        is_wanted = self.controller.playback.diagnostic_name is not None
        if is_wanted or "diagnostic_view" in vars(self):
            if is_wanted == self.diagnostic_view.isHidden():
                self.diagnostic_view.setVisible(is_wanted)
                self.centre.setSizes([self.width(), self.width()])
            self.diagnostic_view.show_diagnostic(self.controller.diagnostic, self.frame)
        if not self._plot_timer.isActive():
            self._plot_timer.start(0 if self.controller.active else 30)

    def _plot(self) -> None:
        if not self.docks.panels["Plots"].isHidden():
            self.curves.against = self.timeline.against.currentData()
            self.curves.show_runs(self.study.runs, self.study.shown, self.study.moment)

    def _finished(self, run: RunState[Job]) -> None:
        """Report a run's divergence or its notes."""
        self._plot_timer.start(30)  # so that the answer is drawn first
        has_diverged = run.stop_reason is StopReason.DIVERGED
        best = has_diverged and run.sweep and sweeps.best_of(self.study.runs, run)
        if best:
            # Divergence is expected in a sweep, so end on the best run, with no error.
            if not self.study.waiting:
                self.study.select([best])
        elif has_diverged:
            self._report_divergence(run)
        elif set(notes := self._notes_to_show(run)) - set(self._last_notes):
            # Only new notes, or every stroke on a picture would repeat the same ones.
            self.banner.tell(" ".join(notes))
        self._last_notes = run.notes

    def _report_divergence(self, run: RunState[Job]) -> None:
        if self.docks.shows_timeline:
            text = run.message
            remedy = (
                "Use a Safe Stepsize",
                lambda: self.parameters.set("stepsize", None),
            )
        else:
            text = "This has failed with the settings that were chosen in Study"
            remedy = (
                "Use Automatic Settings",
                lambda: self.study.set_settings(Settings()),
            )
        self.banner.tell(text, remedy, problem=True)

    def _notes_to_show(self, run: RunState[Job]) -> list[str]:
        """Return a run's notes. Simple leaves out those on the solver's settings."""
        given = [PARAMETERS[name] for name in run.job.settings.given()]
        labels = tuple(parameter.label for parameter in given if parameter.shared)
        is_watched = self.docks.shows_timeline
        return [note for note in run.notes if is_watched or not note.startswith(labels)]

    def _update_controls(self) -> None:
        self.primary.setText("Stop" if self.busy else self._verb)
        keys = with_native_keys(f"{self._verb} (Ctrl+Return)")
        self.primary.setToolTip(
            tooltip("Keep what was reached (Esc)" if self.busy else keys)
        )
        text, icon = (
            ("Resume", "play") if self.controller.paused else ("Pause", "pause")
        )
        if self.pause_action.text() != text:
            self.pause_action.setText(text)
            self.pause_action.setIcon(icons.icon(icon))
        enable(
            self.pause_action, None if self.controller.active else "Nothing is running"
        )
