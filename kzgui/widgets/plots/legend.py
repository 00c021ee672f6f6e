"""The names of runs beside their colours, in as many lines as they need."""

import html

import pyqtgraph as pg

from kzengine.document.run_state import RunState
from kzgui.widgets import theme
from kzgui.widgets.plots.base import Figure

_ROW = 2  # below any pane


class Legend:
    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._written: object = None
        self.label = pg.LabelItem()

    def place(self, columns: int) -> None:
        self._figure.addItem(self.label, _ROW, 0, colspan=columns)
        self._written = None

    def write(self, names: dict[RunState, str]) -> None:
        figure = self._figure
        entries = []
        for run, name in names.items():
            colour = theme.curve_colour(run.number, figure.colours).name()
            unbroken = html.escape(name).replace(" ", "&nbsp;")
            entries.append(f'<b style="color: {colour}">▬</b>&nbsp;{unbroken}')
        text = " &nbsp; ".join(entries)
        width = figure.width() - 30
        size = f"{theme.SMALL * figure.font().pointSizeF():.0f}pt"
        if (text, width, size, figure.ink) == self._written:
            return
        self._written = text, width, size, figure.ink
        self.label.item.setTextWidth(width)
        self.label.setText(f"<center>{text}</center>", color=figure.ink, size=size)
        self.label.setVisible(bool(names))
        # Its row has to grow with its lines, or they print over the axis.
        height = self.label.item.boundingRect().height() if names else 0
        self.label.setMinimumHeight(0)
        self.label.setMaximumHeight(height)
        figure.ci.layout.setRowFixedHeight(_ROW, height)
        figure.ci.layout.activate()
