"""The theme: light and dark colour schemes, font sizes and spacing.

`assets/style/window.qss` applies the colours. A widget that paints itself calls
`scheme`, and Qt's `PaletteChange` event tells it when the scheme changes.
"""

from dataclasses import asdict, dataclass
from importlib.resources import files
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication

SPACE = 4
"""Margins and gaps are multiples of this many pixels."""
SMALL, LARGE, TITLE = 0.9, 1.2, 2.2
"""Font sizes, as multiples of the default."""
SURROUND = QColor("#1c1c1c")
"""The background around a picture: neutral and dark in both schemes, to tint nothing."""
MASK = QColor(255, 40, 120, 120)
SAFE = QColor("#009e73")
"""Marks the stepsizes for which convergence is guaranteed."""
ACCENT = "#1769d2"
COLOURS_OF_RUNS = 12


@dataclass(frozen=True)
class Scheme:
    """A colour scheme. The style sheet refers to each colour by its field's name."""

    chrome: str
    """The background of the window's bars, and of the gaps between its panels."""
    panel: str
    field: str
    button: str
    hover: str
    selected: str
    """The background of what is selected or checked."""
    line: str
    text: str
    hint: str
    faint: str
    """For disabled controls."""
    focus: str
    highlight: str
    """The accent, where it has to stand out from a panel."""
    curves: str
    """Okabe and Ito's colour-blind-safe palette, followed by colours of Paul Tol's."""
    accent: str = ACCENT


LIGHT = Scheme(
    chrome="#e3e5e9",
    panel="#f7f8fa",
    field="#ffffff",
    button="#ffffff",
    hover="#eceef2",
    selected="#cddff8",
    line="#c8ccd3",
    text="#1c1f24",
    hint="#59606a",
    faint="#a2a7af",
    focus=ACCENT,
    highlight="#2776dc",
    curves="#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #6b6b6b "
    "#332288 #882255 #999933 #117733 #aa4499",
)
DARK = Scheme(
    chrome="#17181b",
    panel="#26282c",
    field="#1b1c20",
    button="#33363c",
    hover="#3d4148",
    selected="#27466f",
    line="#464a52",
    text="#e4e6ea",
    hint="#a3a9b2",
    faint="#666b74",
    focus="#79b2ff",
    highlight="#3f8cf0",
    curves="#56b4e9 #e69f00 #1fbf8f #cc79a7 #ef7020 #f0e442 #b0b0b0 "
    "#9d8df1 #ffaabb #aaaa00 #99ddff #eedd88",
)


def scheme() -> Scheme:
    """Return the colour scheme in use."""
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def curve_colour(number: int, colours: Scheme | None = None) -> QColor:
    """Return the colour of the run with this number, counted from 1."""
    names = (colours or scheme()).curves.split()
    return QColor(names[(number - 1) % COLOURS_OF_RUNS])


def presentation_points() -> int:
    """Return the font size of presentation mode, in points.

    It is 14 at 96 dots per inch. macOS reports 72, so it needs more points for the same
    size.
    """
    return round(14 * 96 / QApplication.primaryScreen().logicalDotsPerInchY())


def scaled(font: QFont, times: float, bold: bool = False) -> QFont:
    """Return a copy of the font, with its size multiplied by `times`."""
    made = QFont(font)
    made.setPointSizeF(times * font.pointSizeF())
    made.setBold(bold)
    return made


def apply_scheme(name: str) -> None:
    """Apply "light" or "dark", or for "system" the desktop's scheme.

    Some desktops report no scheme, so the user can also choose one.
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
    for one, name in {
        role.Base: colours.field,
        role.PlaceholderText: colours.hint,
        role.Link: colours.focus,
        role.Highlight: colours.accent,
        role.HighlightedText: "white",
    }.items():
        palette.setColor(one, QColor(name))
    return palette
