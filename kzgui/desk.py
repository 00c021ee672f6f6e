"""A place to work, for a picture or a lesson: something to look at, the parameters, the runs and their plots."""

from collections.abc import Callable, Sequence
from functools import cached_property

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QImage, QShowEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QSplitter, QWidget

from kzengine.experiments.report import RANDOM_SEQUENCES, with_settings
from kzengine.linear import LinearJob
from kzengine.restore.job import Job
from kzengine.settings import Outlook, Settings
from kzengine.stopping import StopReason
from kzgui import plots, theme
from kzgui.bench import Bench
from kzgui.model.runs import Run
from kzgui.panels.banner import Banner
from kzgui.panels.parameters import ParametersPanel
from kzgui.panels.runs import RunsList
from kzgui.panels.timeline import Timeline
from kzgui.tasks import Tasks
from kzgui.widgets import action, button, column, debounced, enable, holding, label, row, tool_button, tooltip


class Desk(QWidget):
    """A subclass gives the stage, says what Restore would run (`plan`), and draws the answer."""

    changed = Signal()
    """Anything that menus depend on."""

    def __init__(self, stage: QWidget, controls: QWidget | None, verb: str) -> None:
        super().__init__()
        self.tasks, self.stage, self._verb = Tasks(self), stage, verb
        self.bench = Bench(self.tasks, self)
        self.banner, self.parameters, self.runs_list = Banner(), ParametersPanel(), RunsList(self.bench)
        self.timeline = Timeline(self.bench)
        self.primary = button(verb, lambda: self.stop() if self.busy else self.restore())
        self.primary.setProperty("primary", True)
        self.pause_action = action(self, "Pause", lambda: self.bench.set_paused(not self.bench.paused), icon="pause")
        self.step_action = action(self, "Single Step", self.step, icon="debug-step-over")
        self._lay_out(controls)
        self._outlook_timer = debounced(self, 120, self._find_outlook)
        self._plot_timer = debounced(self, 60, self._plot)
        self.parameters.changed.connect(self.plan_changed)
        self.parameters.refused.connect(self.banner.complain)
        self.tasks.failed.connect(self.complain)
        self.tasks.changed.connect(self.changed)
        self.bench.changed.connect(self.changed)
        self.bench.progressed.connect(self._progressed)
        self.bench.finished.connect(self._finished)
        self.changed.connect(self._update_controls)
        self.timeline.against.currentIndexChanged.connect(self._plot)
        self.runs_list.settings_wanted.connect(self.take_settings)

    def plan(self) -> Job | LinearJob:
        """Raises ValueError, in words for the user, if there is nothing to run yet."""
        raise NotImplementedError

    def show_answer(self) -> None:
        raise NotImplementedError

    def portrait(self, run: Run, moment: int) -> QImage:
        """What the stage shows at that moment of that run, for an animation."""
        raise NotImplementedError

    @cached_property
    def curves(self) -> "plots.convergence.ConvergencePlots":
        made = plots.convergence.ConvergencePlots()
        made.scrubbed.connect(self.bench.scrub)
        self._below.addWidget(made, 1)
        return made

    @cached_property
    def inside(self) -> "plots.inside.InsideView":
        self._beside.addWidget(made := plots.inside.InsideView())
        made.hide()
        return made

    @property
    def frame(self) -> int:
        return 0

    @property
    def busy(self) -> bool:
        return self.bench.active is not None or self.tasks.get("estimate") is not None

    def restore(self, paused: bool = False) -> None:
        self.sweep("seed", [self.parameters.settings.seed], paused=paused)

    def sweep(self, name: str, values: Sequence[object], trials: int = 1, paused: bool = False) -> None:
        """One run for each value of this setting. Those with a random sequence are averaged over `trials`."""
        try:
            plan = self.plan()
        except ValueError as error:
            self.complain(error)
            return
        plans = [with_settings(plan, **{name: value}) for value in values]
        self.submit(
            [Run(one, trials=trials if one.settings.sequence in RANDOM_SEQUENCES else 1) for one in plans], paused
        )

    def submit(self, runs: Sequence[Run], paused: bool = False) -> None:
        self.tasks.cancel("preview")
        self.banner.dismiss()
        self.bench.submit(runs, paused)

    def step(self) -> None:
        self.bench.step() if self.bench.active else self.restore(paused=True)

    def stop(self) -> None:
        self.bench.stop()
        self.tasks.cancel_visible()

    def take_settings(self, run: Run) -> None:
        self.parameters.set_settings(run.plan.settings)

    def set_pace(self, pace: int | None) -> None:
        self.timeline.pace.setCurrentIndex(max(0, self.timeline.pace.findData(pace)))

    def set_lens(self, lens: str | None) -> None:
        self.timeline.lens.setCurrentIndex(max(0, self.timeline.lens.findData(lens)))

    def plan_changed(self) -> None:
        self._outlook_timer.start()

    def complain(self, error: Exception) -> None:
        self.banner.complain(error)

    def retire(self, then: Callable[[], None]) -> None:
        """End all work without waiting for it, and call `then` when its threads have gone."""
        self.bench.clear()
        self._outlook_timer.stop()
        self._plot_timer.stop()
        self.tasks.cancel_all()
        if self.tasks.idle:
            then()
        else:
            QTimer.singleShot(20, self, lambda: self.retire(then))

    def shut_down(self) -> None:
        self.retire(lambda: None)
        self.tasks.shut_down()

    def showEvent(self, event: QShowEvent) -> None:
        self._plot()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and hasattr(self, "side"):
            self._fit_side()

    def _fit_side(self) -> None:
        self.side.setFixedWidth(min(390, self.fontMetrics().horizontalAdvance("0" * 39)))

    def _lay_out(self, controls: QWidget | None) -> None:
        self._beside = QSplitter()
        self._beside.addWidget(self.stage)
        self.rows = QSplitter(Qt.Orientation.Vertical)
        self.rows.addWidget(self._beside)
        self._below = column(self.timeline)
        self._below.setSpacing(0)
        self.rows.addWidget(holding(self._below))
        self.rows.setStretchFactor(0, 1)
        self.rows.setCollapsible(0, False)
        self.rows.setSizes([500, 200])

        settings = column(*([controls] if controls else []), self.parameters, None)
        settings.setContentsMargins(0, 0, 2, 0)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setWidget(holding(settings))
        transport = row(self.primary, tool_button(self.pause_action), tool_button(self.step_action), grow=self.primary)
        side = column(scroller, transport, label("Runs"), self.runs_list)
        side.setStretch(0, 5)
        side.setStretch(3, 2)
        side.setContentsMargins(4, 6, 6, 0)
        self.side = holding(side)
        self._fit_side()
        layout = column(self.banner, row(self.rows, self.side, grow=self.rows))
        layout.setSpacing(2)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def _find_outlook(self) -> None:
        try:
            plan = self.plan()
        except ValueError:
            self.parameters.show_outlook(Outlook(Settings(), 1, None))
        else:
            self.tasks.start("outlook", plan.outlook, self.parameters.show_outlook, failed=self.complain)

    def _progressed(self) -> None:
        self.show_answer()
        looking = self.bench.lens is not None
        if looking == self.inside.isHidden():
            self.inside.setVisible(looking)
            self._beside.setSizes([self.width(), self.width()])
        self.inside.show_inside(self.bench.inside, self.frame)
        if not self._plot_timer.isActive():
            self._plot_timer.start(200 if self.bench.active and self.bench.pace is None else 30)

    def _plot(self) -> None:
        self.curves.against = self.timeline.against.currentData()
        self.curves.show_runs(self.bench.runs, self.bench.shown, self.bench.moment)

    def _finished(self, run: Run) -> None:
        self._plot()
        if run.stop_reason is StopReason.DIVERGED:
            self.banner.tell(run.message, ("Use a Safe Stepsize", lambda: self.parameters.set("stepsize", None)), True)

    def _update_controls(self) -> None:
        self.primary.setText("Stop" if self.busy else self._verb)
        self.primary.setToolTip(tooltip("Keep what was reached (Esc)" if self.busy else f"{self._verb} (Ctrl+Return)"))
        if self.pause_action.text() != (text := "Resume" if self.bench.paused else "Pause"):
            self.pause_action.setText(text)
            self.pause_action.setIcon(theme.icon("play" if self.bench.paused else "pause"))
        enable(self.pause_action, None if self.bench.active else "Nothing is running")
