"""Colours and icons, which follow the system's light or dark theme."""

import json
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
    QPainter,
    QPalette,
    QPixmap,
)
from PySide6.QtWidgets import QApplication

ACCENT = "#0b6bcb"
MASK = QColor(255, 40, 120, 120)
# Okabe and Ito's colours, which colour-blind eyes tell apart.
_CURVES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#808080")
_CURVES_ON_DARK = (
    "#56b4e9",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#d55e00",
    "#f0e442",
    "#b0b0b0",
)

STYLE = f"""
QPushButton[primary="true"] {{
    background: {ACCENT}; color: white; border: 1px solid {ACCENT};
    border-radius: 4px; padding: 7px; font-weight: bold;
}}
QPushButton[primary="true"]:hover, QPushButton[primary="true"]:focus {{ background: #2a82dd; }}
QPushButton[primary="true"]:disabled {{ background: palette(mid); border-color: palette(mid); }}
QLabel[hint="true"] {{ color: palette(placeholder-text); }}
QToolBar {{ border: none; spacing: 2px; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
"""
# Fusion's outline is darker than the window, which hides an empty box on a dark one.
_DARK_STYLE = """
QCheckBox::indicator:unchecked {
    width: 12px; height: 12px; background: palette(base);
    border: 1px solid palette(placeholder-text); border-radius: 2px;
}
"""


def is_dark() -> bool:
    return QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128


def curve_colour(number: int, dark: bool | None = None) -> QColor:
    colours = _CURVES_ON_DARK if (is_dark() if dark is None else dark) else _CURVES
    return QColor(colours[(number - 1) % len(colours)])


def icon(name: str) -> QIcon:
    """From the Material Design set."""
    return QIcon(_ThemedIcon(name))


@cache
def _icon_font() -> tuple[str, dict[str, str]]:
    """Its family, and each icon's code in hexadecimal.

    They are read from QtAwesome's folder, since importing it is a quarter of the start.
    """
    package = find_spec("qtawesome")
    assert package is not None and package.origin is not None
    fonts = Path(package.origin).with_name("fonts")
    (font,) = fonts.glob("materialdesignicons6-*.ttf")
    (codes,) = fonts.glob("materialdesignicons6-*.json")
    number = QFontDatabase.addApplicationFont(str(font))
    return QFontDatabase.applicationFontFamilies(number)[0], json.loads(
        codes.read_bytes()
    )


class _ThemedIcon(QIconEngine):
    """Takes its colour from the palette each time that it is drawn."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def paint(
        self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State
    ) -> None:
        colour = QApplication.palette().color(QPalette.ColorRole.WindowText)
        colour.setAlpha(70 if mode == QIcon.Mode.Disabled else 215)
        painter.save()
        painter.setPen(colour)
        family, codes = _icon_font()
        font = QFont(family)
        font.setPixelSize(max(1, round(0.9 * rect.height())))
        painter.setFont(font)
        painter.drawText(
            rect, Qt.AlignmentFlag.AlignCenter, chr(int(codes[self._name], 16))
        )
        painter.restore()

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.paint(painter, pixmap.rect(), mode, state)
        return pixmap

    def clone(self) -> QIconEngine:
        return _ThemedIcon(self._name)


def apply_scheme(scheme: str) -> None:
    """One of system, light and dark.

    Some desktops report no scheme, so the choice is also the user's.
    """
    if scheme == "system":
        QApplication.setPalette(QPalette())
    else:
        dark = scheme == "dark"
        role = QPalette.ColorRole
        palette = QPalette(
            QColor("#3a3c40" if dark else "#efefef"),
            QColor("#2b2d30" if dark else "#efefef"),
        )
        text = QColor("#e4e4e4" if dark else "#1a1a1a")
        for name in (role.WindowText, role.Text, role.ButtonText):
            palette.setColor(name, text)
            palette.setColor(
                QPalette.ColorGroup.Disabled,
                name,
                QColor("#7d7d7d" if dark else "#a0a0a0"),
            )
        palette.setColor(role.Base, QColor("#1e1f22" if dark else "white"))
        palette.setColor(role.PlaceholderText, QColor("#a0a0a0" if dark else "#666666"))
        palette.setColor(role.Highlight, QColor(ACCENT))
        palette.setColor(role.HighlightedText, QColor("white"))
        QApplication.setPalette(palette)
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    # Again, since a style sheet reads the palette once.
    application.setStyleSheet(STYLE + _DARK_STYLE * is_dark())
