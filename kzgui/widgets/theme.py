"""The design: its colours in light and dark, and its scales of type and space.

`assets/style/window.qss` says where they go. A widget that draws itself asks `scheme`,
and Qt's `PaletteChange` event tells it of a new one.
"""

from dataclasses import asdict, dataclass
from importlib.resources import files
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication

SPACE = 4
"""Margins and gaps are multiples of so many pixels."""
SMALL, LARGE, TITLE = 0.9, 1.2, 2.2
"""The sizes of type besides the usual, as multiples of it."""
SURROUND = QColor("#1c1c1c")
"""Around a picture. It is neutral and dark in both schemes, so that it tints nothing."""
MASK = QColor(255, 40, 120, 120)
SAFE = QColor("#009e73")
"""Marks the stepsizes for which convergence is guaranteed."""
ACCENT = "#1769d2"
COLOURS_OF_RUNS = 12


@dataclass(frozen=True)
class Scheme:
    frame: str
    panel: str
    field: str
    button: str
    hover: str
    chosen: str
    line: str
    text: str
    hint: str
    faint: str
    """For what is disabled."""
    focus: str
    lit: str
    """The accent, where it has to stand out from a panel."""
    curves: str
    """Okabe and Ito's colours, which colour-blind eyes tell apart, and then Tol's."""
    accent: str = ACCENT


LIGHT = Scheme(
    frame="#e3e5e9",
    panel="#f7f8fa",
    field="#ffffff",
    button="#ffffff",
    hover="#eceef2",
    chosen="#cddff8",
    line="#c8ccd3",
    text="#1c1f24",
    hint="#59606a",
    faint="#a2a7af",
    focus=ACCENT,
    lit="#2776dc",
    curves="#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #6b6b6b "
    "#332288 #882255 #999933 #117733 #aa4499",
)
DARK = Scheme(
    frame="#17181b",
    panel="#26282c",
    field="#1b1c20",
    button="#33363c",
    hover="#3d4148",
    chosen="#27466f",
    line="#464a52",
    text="#e4e6ea",
    hint="#a3a9b2",
    faint="#666b74",
    focus="#79b2ff",
    lit="#3f8cf0",
    curves="#56b4e9 #e69f00 #1fbf8f #cc79a7 #ef7020 #f0e442 #b0b0b0 "
    "#9d8df1 #ffaabb #aaaa00 #99ddff #eedd88",
)


def scheme() -> Scheme:
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def curve_colour(number: int, colours: Scheme | None = None) -> QColor:
    """Return the colour of the run with this number, counted from 1."""
    names = (colours or scheme()).curves.split()
    return QColor(names[(number - 1) % COLOURS_OF_RUNS])


def presentation_points() -> int:
    """Return the size of type for a lecture hall.

    It is 14 where an inch has 96 pixels. macOS gives it 72, so its points are smaller.
    """
    return round(14 * 96 / QApplication.primaryScreen().logicalDotsPerInchY())


def scaled(font: QFont, times: float, bold: bool = False) -> QFont:
    made = QFont(font)
    made.setPointSizeF(times * font.pointSizeF())
    made.setBold(bold)
    return made


def apply_scheme(name: str) -> None:
    """Take up "light", "dark", or for "system" whichever of them the desktop has.

    Some desktops report no scheme, so the choice is also the user's.
    """
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    is_desktop_dark = application.styleHints().colorScheme() is Qt.ColorScheme.Dark
    is_dark = is_desktop_dark if name == "system" else name == "dark"
    colours = DARK if is_dark else LIGHT
    folder = Path(str(files("kzassets.style")))
    sheet = Template((folder / "window.qss").read_text("utf-8"))
    application.setPalette(_palette(colours))
    application.setStyleSheet(
        sheet.substitute(asdict(colours), folder=folder.as_posix())
    )


def _palette(colours: Scheme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.button), QColor(colours.panel))
    for text in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(text, QColor(colours.text))
        palette.setColor(QPalette.ColorGroup.Disabled, text, QColor(colours.faint))
    palette.setColor(role.Base, QColor(colours.field))
    palette.setColor(role.PlaceholderText, QColor(colours.hint))
    palette.setColor(role.Link, QColor(colours.focus))
    palette.setColor(role.Highlight, QColor(colours.accent))
    palette.setColor(role.HighlightedText, QColor("white"))
    return palette
