"""The table of runs, which is also the legend of their curves."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from kzengine.document.run_state import RunState
from kzgui.model import run_text, table
from kzgui.model.run_text import describe
from kzgui.running.controller import RunController
from kzgui.widgets import icons
from kzgui.widgets.controls import action, debounced, tooltip
from kzgui.widgets.keys import with_native_keys

_PADDING = 19  # of a cell, both sides together
_ADVICE = with_native_keys("Ctrl+click a second run to compare them.")


class _Row(QTreeWidgetItem):
    """The row of one run."""

    def __init__(self) -> None:
        super().__init__()
        self.run: RunState
        self.cells: list[table.Cell] = []

    def show_run(self, run: RunState, cells: list[table.Cell]) -> None:
        if cells == self.cells and run is self.run:
            return
        self.run = run
        self.cells = cells
        self.setIcon(0, icons.swatch(run.number, run.hidden))
        used = (run.resolved or run.job.settings).given()
        settings = ", ".join(describe(*setting) for setting in used.items())
        paragraphs = (run.message, run_text.figures(run), *run.notes, settings, _ADVICE)
        tip = "".join(map(tooltip, filter(None, paragraphs)))
        for column, cell in enumerate(cells):
            self.setText(column, cell.text)
            self.setToolTip(column, tip)

    def order(self, column: int) -> tuple[bool, float | str]:
        order = self.cells[column].order
        # Texts sort apart from numbers, such as the ∞ of an empty cell.
        return not isinstance(order, str), order


class RunsTable(QTreeWidget):
    """A sortable table with a row for each run. Selecting two rows compares them."""

    def __init__(self, controller: RunController) -> None:
        super().__init__()
        self._controller = controller
        self._study = study = controller.study
        self._rows: dict[RunState, _Row] = {}
        self._headings: list[str] = []
        self._sorted_by = "Run"
        self._is_descending = False
        self._shown: RunState | None = None
        self.setAccessibleName("Runs")
        self.setHeaderLabels([""])  # or an empty table would be headed "1"
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setIconSize(QSize(12, 12))
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        header = self.header()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setSectionsMovable(False)
        header.setSectionsClickable(True)
        header.setSortIndicatorShown(True)
        header.sectionClicked.connect(self.sort_by)
        commands: dict[str, tuple[Callable[[], None], str]] = {
            "Hide or Show Its Curves": (lambda: study.hide(study.selected), "Space"),
            "Remove": (lambda: study.remove(study.selected), "Delete"),
            "Sort by the Next Column": (
                lambda: self.sort_by(self._sorted_column + 1),
                "Right",
            ),
            "Reverse the Order": (lambda: self.sort_by(self._sorted_column), "Left"),
        }
        for text, (triggered, key) in commands.items():
            command = action(self, text, triggered, key)
            command.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self.addAction(command)
        self.itemSelectionChanged.connect(self._picked)
        self.itemActivated.connect(self._picked)
        self._refresh_timer = debounced(self, 250, self._refresh)
        controller.changed.connect(self._refresh)
        controller.progressed.connect(self._follow_progress)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange and self.topLevelItemCount():
            self._fit_columns()

    def sort_by(self, column: int) -> None:
        """Sort by this column, or reverse the order if it is the sort column already.

        The column after the last is the first.
        """
        if not self._headings:
            return
        heading = self._headings[column % len(self._headings)]
        self._is_descending = heading == self._sorted_by and not self._is_descending
        self._sorted_by = heading
        self._refresh()

    @property
    def _sorted_column(self) -> int:
        is_shown = self._sorted_by in self._headings
        return self._headings.index(self._sorted_by) if is_shown else 0

    def _follow_progress(self) -> None:
        if self._controller.active and not self._refresh_timer.isActive():
            self._refresh_timer.start()

    def _refresh(self) -> None:
        controller, runs = self._controller, self._study.runs
        columns = table.columns(runs, controller.active if controller.paused else None)
        self._rows = {run: self._rows.get(run) or _Row() for run in runs}
        with QSignalBlocker(self):
            if self._headings != [*columns]:
                self._headings = [*columns]
                self.setColumnCount(len(columns))
                self.setHeaderLabels(self._headings)
            for place, run in enumerate(runs):
                cells = [column[place] for column in columns.values()]
                self._rows[run].show_run(run, cells)
            self._sort_rows()
            self._fit_columns()
            selected, shown = self._study.selected, self._study.shown
            if shown and shown != self._shown:
                self.setCurrentItem(self._rows[shown])
            for run, row in self._rows.items():
                row.setSelected(run in selected)
        self._shown = shown

    def _fit_columns(self) -> None:
        """Make each column as wide as its text. Qt would widen each for a sort arrow."""
        width_of = self.fontMetrics().horizontalAdvance
        for column, heading in enumerate(self._headings):
            cells = [width_of(row.cells[column].text) for row in self._rows.values()]
            swatch = self.iconSize().width() + 6 if column == 0 else 0
            arrow = 10 if column == self._sorted_column else 0
            widest = max(max(cells) + swatch, width_of(heading) + arrow)
            self.setColumnWidth(column, widest + _PADDING)

    def _sort_rows(self) -> None:
        column = self._sorted_column
        rows = sorted(
            self._rows.values(),
            key=lambda row: row.order(column),
            reverse=self._is_descending,
        )
        self.header().setSortIndicator(column, Qt.SortOrder(self._is_descending))
        listed = [self.topLevelItem(at) for at in range(self.topLevelItemCount())]
        if rows != listed:
            self.invisibleRootItem().takeChildren()
            self.addTopLevelItems(rows)
            self._shown = None

    def _picked(self) -> None:
        picked = [row.run for row in self.selectedItems() if isinstance(row, _Row)]
        self._study.select(picked[-2:])
