"""What all the plots share: theme, type size, and no context menus."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPalette

from kzgui.widgets import theme


class Figure(pg.GraphicsLayoutWidget):
    """Follows the palette and the font, unless it is made for a slide."""

    def __init__(self, name: str, for_slide: bool = False) -> None:
        self.panes: list[Any] = []
        self._for_slide = for_slide
        super().__init__()
        self.setAccessibleName(name)
        self.setAntialiasing(True)
        self.ci.setContentsMargins(4, 2, 10, 2)

    @property
    def dark(self) -> bool:
        return theme.is_dark() and not self._for_slide

    @property
    def ink(self) -> QColor:
        return QColor("#dddddd" if self.dark else "#222222")

    @property
    def large(self) -> bool:
        return self.font().pointSizeF() > 12

    def pen(self, colour: int | QColor, width: float = 1.0, **style: Any) -> Any:
        """`colour` may be a run's number."""
        ink = (
            theme.curve_colour(colour, self.dark) if isinstance(colour, int) else colour
        )
        width *= self.font().pointSizeF() / 4 if self.large else 1.8
        return pg.mkPen(
            ink,
            width=width * (1 if self._for_slide else self.devicePixelRatioF()),
            **style,
        )

    def add_pane(self, row: int = 0, column: int = 0, **options: Any) -> Any:
        pane = self.addPlot(row, column, enableMenu=False, **options)
        pane.hideButtons()
        pane.setMouseEnabled(False, False)
        for side in ("left", "bottom"):
            pane.getAxis(side).enableAutoSIPrefix(False)
        self.panes.append(pane)
        return pane

    def set_title(self, pane: Any, text: str) -> None:
        """In type small enough for it to fit."""
        font = QFont(self.font())
        columns = max(1, self.ci.layout.columnCount())
        room = (
            self.width() / columns
            - 24
            - pane.getAxis("left").isVisible()
            * 5
            * self.fontMetrics().averageCharWidth()
        )
        while (
            font.pointSize() > 7 and QFontMetrics(font).horizontalAdvance(text) > room
        ):
            font.setPointSize(font.pointSize() - 1)
        size = f"{font.pointSize()}pt"
        style = pane.titleLabel.opts
        if (pane.titleLabel.text, style.get("color"), style.get("size")) != (
            text,
            self.ink,
            size,
        ):
            pane.setTitle(text, color=self.ink, size=size)
            # A long title is cut, and does not widen its pane.
            pane.titleLabel.updateMin = lambda: None
            pane.titleLabel.setMinimumSize(0, self.fontMetrics().height() + 4)
            pane.titleLabel._sizeHint = dict.fromkeys(
                pane.titleLabel._sizeHint, (-1, self.fontMetrics().height() + 4)
            )
            pane.titleLabel.updateGeometry()

    def restyle(self) -> None:
        self.setBackground(
            "white"
            if self._for_slide
            else self.palette().color(QPalette.ColorRole.Base)
        )
        font = QFont(self.font())
        font.setPointSizeF(0.9 * font.pointSizeF())
        for pane in self.panes:
            for side in ("left", "bottom"):
                axis = pane.getAxis(side)
                axis.setPen("#888888")
                axis.setTextPen(self.ink)
                axis.setTickFont(font)
            if (bottom := pane.getAxis("bottom")).isVisible() and not bottom.labelText:
                bottom.setHeight(QFontMetrics(font).height() + 6)
            if pane.titleLabel.isVisible():
                self.set_title(pane, pane.titleLabel.text)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        for pane in self.panes:
            if pane.titleLabel.isVisible():
                self.set_title(pane, pane.titleLabel.text)

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange)
            and self.panes
        ):
            self.restyle()
        super().changeEvent(event)
