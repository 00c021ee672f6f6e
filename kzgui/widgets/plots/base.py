"""The base class of all plots: theme, font size, titles, and no context menus."""

import html
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics

from kzgui.widgets import theme

pg.setConfigOptions(antialias=True)


class Figure(pg.GraphicsLayoutWidget):
    """A grid of plots that follows the theme and the font.

    A figure that is made for a slide always has the light scheme, on white.
    """

    def __init__(self, name: str, for_slide: bool = False) -> None:
        self.panes: list[Any] = []
        self._titles: dict[Any, str] = {}
        self._drawn_titles: dict[Any, object] = {}
        self._for_slide = for_slide
        super().__init__()
        self.setAccessibleName(name)
        self.setAntialiasing(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # no key does anything here
        self.ci.setContentsMargins(4, 2, 10, 2)

    @property
    def colours(self) -> theme.Scheme:
        return theme.LIGHT if self._for_slide else theme.scheme()

    @property
    def text_colour(self) -> QColor:
        return QColor(self.colours.text)

    @property
    def faint(self) -> QColor:
        return QColor(self.colours.faint)

    @property
    def large(self) -> bool:
        """Whether the font is that of presentation mode."""
        return self._font_scale >= 1

    @property
    def _font_scale(self) -> float:
        return self.font().pointSizeF() / theme.presentation_points()

    def pen(self, colour: int | QColor, width: float = 1.0, **style: Any) -> Any:
        """Return a pen whose width follows the font. `colour` may be a run's number."""
        ink = (
            theme.curve_colour(colour, self.colours)
            if isinstance(colour, int)
            else colour
        )
        width *= 3.5 * self._font_scale if self.large else 1.8
        return pg.mkPen(
            ink,
            width=width * (1 if self._for_slide else self.devicePixelRatioF()),
            **style,
        )

    def add_pane(self, row: int = 0, column: int = 0, **options: Any) -> Any:
        """Add a plot without a menu, buttons, or zooming by mouse."""
        pane = self.addPlot(row, column, enableMenu=False, **options)
        pane.hideButtons()
        pane.setMouseEnabled(False, False)
        for side in ("left", "bottom"):
            pane.getAxis(side).enableAutoSIPrefix(False)
        self.panes.append(pane)
        return pane

    def set_title(self, pane: Any, text: str) -> None:
        self._titles[pane] = text
        self._fit_titles()

    def set_axis_label(self, pane: Any, side: str, text: str) -> None:
        axis = pane.getAxis(side)
        axis.label.setFont(theme.scaled(self.font(), theme.SMALL))
        axis.setLabel(html.escape(text), color=self.colours.hint)
        if side == "bottom":
            axis.setHeight((2.4 if text else 1.3) * self.fontMetrics().height())
        axis.resizeEvent()  # which centres the label

    def _fit_titles(self) -> None:
        """Wrap the titles, and give all the height that the longest needs."""
        font = QFont(self.font())
        font.setPointSizeF(round(font.pointSizeF() * (0.8 if self.large else 1)))
        metrics = QFontMetrics(font)
        columns = len({self.ci.items[pane][0][1] for pane in self.panes})
        lines = {}
        for pane, text in self._titles.items():
            axis = pane.getAxis("left")
            room = (
                self.width() / columns - 20 - (axis.width() if axis.isVisible() else 0)
            )
            lines[pane] = _wrapped(text, metrics, room)
        height = metrics.height() * max(map(len, lines.values()), default=1) + 4
        for pane, wrapped in lines.items():
            style = {"color": self.text_colour, "size": f"{font.pointSize()}pt"}
            rich_text = f"<center>{'<br>'.join(map(html.escape, wrapped))}</center>"
            if self._drawn_titles.get(pane) != (rich_text, style, height):
                self._drawn_titles[pane] = rich_text, style, height
                _write_title(pane, rich_text, style, height)

    def restyle(self) -> None:
        """Apply the current colours and font, and redraw."""
        self.setBackground("white" if self._for_slide else self.colours.panel)
        font = theme.scaled(self.font(), theme.SMALL)
        for pane in self.panes:
            for side in ("left", "bottom"):
                axis = pane.getAxis(side)
                axis.setPen(self.faint)
                axis.setTextPen(self.colours.hint)
                axis.setTickFont(font)
            if (bottom := pane.getAxis("bottom")).isVisible() and not bottom.labelText:
                bottom.setHeight(QFontMetrics(font).height() + 6)
        self._fit_titles()
        self.redraw()

    def redraw(self) -> None:
        """Draw the contents again. A subclass overrides this."""

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self.panes:
            self._fit_titles()

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange)
            and self.panes
        ):
            self.restyle()
        super().changeEvent(event)


def _wrapped(text: str, metrics: QFontMetrics, room: float) -> list[str]:
    """Break the text into lines that are at most `room` pixels wide."""
    lines: list[str] = []
    for word in text.split(" "):
        if lines and metrics.horizontalAdvance(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _write_title(pane: Any, rich_text: str, style: dict[str, Any], height: int) -> None:
    title = pane.titleLabel
    pane.setTitle(rich_text, **style)
    # pyqtgraph would let a title widen its pane, and gives it one line's height.
    title.updateMin = lambda: None
    title.item.setTextWidth(-1)
    title.item.setTextWidth(title.item.document().idealWidth())
    title.setMinimumSize(0, height)
    title.setMaximumHeight(height)
    title._sizeHint = dict.fromkeys(title._sizeHint, (-1, height))
    pane.layout.setRowFixedHeight(0, height)
    title.updateGeometry()
    title.resizeEvent(None)
