"""The list of runs."""

from PySide6.QtCore import QEvent, QPointF, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from kzgui.model.runs import Run, describe, labels
from kzgui.running.controller import RunController
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import thumbnail
from kzgui.widgets.controls import action, tooltip

_SIDE = 44


class RunsList(QListWidget):
    def __init__(self, controller: RunController) -> None:
        super().__init__()
        self._controller = controller
        self._study = study = controller.study
        self._icons: dict[Run, QIcon] = {}
        self.setAccessibleName("Runs")
        self.setIconSize(QSize(_SIDE + 6, _SIDE))
        self.setMinimumHeight(_SIDE + 16)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.toggle = action(
            self, "Hide or Show Its Curves", lambda: study.hide(study.selected)
        )
        self.discard = action(
            self, "Remove", lambda: study.remove(study.selected), "Delete"
        )
        self.discard.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.addActions([self.toggle, self.discard])
        self.itemSelectionChanged.connect(self._picked)
        self.itemActivated.connect(self._picked)
        controller.changed.connect(self._refresh)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.count():
            self._icons = {}  # they hold the curves' colours
            self._refresh()
        super().changeEvent(event)

    def _refresh(self) -> None:
        runs = self._study.runs
        self._icons = {run: icon for run, icon in self._icons.items() if run in runs}
        with QSignalBlocker(self):
            while self.count() != len(runs):
                self.takeItem(0) if self.count() > len(runs) else self.addItem(
                    QListWidgetItem()
                )
            for index, (run, text) in enumerate(labels(runs).items()):
                item = self.item(index)
                figures = run.figures() if run.stop_reason else ""
                is_paused = run == self._controller.active and self._controller.paused
                outcome = "Paused" if is_paused else run.outcome()
                item.setText(
                    f"{text}{' (hidden)' * run.hidden}\n{figures or outcome}"
                    + f"\n{outcome}" * bool(figures)
                )
                settings = ", ".join(
                    describe(*item)
                    for item in (run.resolved or run.plan.settings).given().items()
                )
                advice = "Ctrl+click a second run to compare them."
                item.setToolTip(
                    "".join(
                        map(
                            tooltip,
                            (f"{run.message}. {figures}", *run.notes, settings, advice),
                        )
                    )
                )
                item.setIcon(self._icon(run))
                item.setSelected(run in self._study.selected)
        if self._study.shown in runs:
            self.scrollToItem(self.item(runs.index(self._study.shown)))

    def _icon(self, run: Run) -> QIcon:
        if run in self._icons:
            return self._icons[run]
        pixmap = QPixmap(self.iconSize() * 2)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.fillRect(0, 0, 8, 2 * _SIDE, theme.curve_colour(run.number))
            if run.stop_reason and run.answer is not None and run.answer.ndim == 4:
                image = thumbnail(run.answer, 2 * _SIDE)
                painter.drawImage(QPointF(12, _SIDE - image.height() / 2), image)
        icon = QIcon(pixmap)
        icon.addPixmap(pixmap, QIcon.Mode.Selected)
        return self._icons.setdefault(run, icon) if run.stop_reason else icon

    def _picked(self) -> None:
        self._study.select(
            [self._study.runs[self.row(item)] for item in self.selectedItems()][-2:]
        )
