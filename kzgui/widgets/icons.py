"""Icons of the Material Design set, which take their colour from the theme."""

import json
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QIcon,
    QIconEngine,
    QImage,
    QPainter,
    QPixmap,
)

from kzgui.widgets import theme


def icon(name: str) -> QIcon:
    """Return the icon of this Material Design name, in the theme's text colour."""
    return QIcon(_Glyph(name, lambda: QColor(theme.scheme().text)))


def swatch(number: int, is_hidden: bool = False) -> QIcon:
    """Return a dot in the colour of a run's curves, which is hollow if they are hidden."""
    name = "circle-outline" if is_hidden else "circle"
    return QIcon(_Glyph(name, lambda: theme.curve_colour(number)))


def picture_icon(image: QImage) -> QIcon:
    """Return a picture as an icon that keeps its colours when it is selected."""
    pixmap = QPixmap.fromImage(image)
    made = QIcon(pixmap)
    made.addPixmap(pixmap, QIcon.Mode.Selected)
    return made


@cache
def _icon_font() -> tuple[str, dict[str, str]]:
    """Return the font's family, and each icon's code in hexadecimal.

    They are read from QtAwesome's folder, since importing it would take a quarter of the
    start-up time.
    """
    package = find_spec("qtawesome")
    assert package is not None and package.origin is not None
    fonts = Path(package.origin).with_name("fonts")
    (font,) = fonts.glob("materialdesignicons6-*.ttf")
    (codes,) = fonts.glob("materialdesignicons6-*.json")
    number = QFontDatabase.addApplicationFont(str(font))
    family = QFontDatabase.applicationFontFamilies(number)[0]
    return family, json.loads(codes.read_bytes())


class _Glyph(QIconEngine):
    """Draws a glyph of the icon font. Its colour is looked up at each paint, and so
    follows the theme.
    """

    def __init__(self, name: str, colour: Callable[[], QColor]) -> None:
        super().__init__()
        self._name = name
        self._colour = colour

    def paint(
        self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State
    ) -> None:
        colour = self._colour()
        if mode == QIcon.Mode.Disabled:
            colour.setAlpha(70)
        family, codes = _icon_font()
        font = QFont(family)
        font.setPixelSize(max(1, round(0.9 * rect.height())))
        glyph = chr(int(codes[self._name], 16))
        painter.save()
        painter.setPen(colour)
        painter.setFont(font)
        painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, glyph)
        painter.restore()

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.paint(painter, pixmap.rect(), mode, state)
        return pixmap

    def clone(self) -> QIconEngine:
        return _Glyph(self._name, self._colour)
