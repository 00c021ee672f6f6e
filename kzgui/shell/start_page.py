"""What the window shows while nothing is open."""

from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QFont, QIcon, QPixmap
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QToolButton, QWidget

from kzengine.runtime.arrays import Array
from kzgui.model.samples import SAMPLES
from kzgui.running.background import Background
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import thumbnail
from kzgui.widgets.controls import button, column, holding, label, row
from kzgui.workspaces.lessons import LESSONS

_SIDE = 120  # of a sample's thumbnail, in pixels


class StartPage(QWidget):
    """Buttons that open a picture, a sample, the user's own data or a lesson."""

    open_wanted = Signal()
    table_wanted = Signal()
    system_wanted = Signal()
    paste_wanted = Signal()
    sample_wanted = Signal(str)
    lesson_wanted = Signal(str)

    def __init__(self, background: Background) -> None:
        super().__init__()
        font = QFont(self.font())
        # An explicit size is not inherited. The page would not fit in the presentation font.
        font.setPointSizeF(font.pointSizeF())
        self.setFont(font)
        opener = button("Open a Picture…", self.open_wanted.emit)
        opener.setProperty("primary", True)
        opener.setMinimumWidth(200)
        invitation = label(
            "Drop a picture here, or paste one. Several files or a folder open as "
            "frames."
        )
        invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        target = QFrame()
        target.setObjectName("target")
        target.setLayout(inside := column(invitation, row(None, opener, None)))
        inside.setContentsMargins(20, 30, 20, 30)
        inside.setSpacing(14)

        self.samples = {name: self._sample_card(name) for name in SAMPLES}
        lessons = QGridLayout()
        lessons.setSpacing(theme.SPACE)
        for index, (name, title) in enumerate(LESSONS.items()):
            lessons.addWidget(
                button(title, partial(self.lesson_wanted.emit, name)), *divmod(index, 4)
            )

        page = column(
            None,
            _heading("Kaczmarz Studio", theme.TITLE),
            label(
                "Repair, sharpen and denoise pictures, and watch the method converge.",
                hint=True,
            ),
            target,
            _heading("Try a sample", theme.LARGE),
            row(*self.samples.values()),
            _heading("Your Own Data", theme.LARGE),
            row(
                button("Fill a Table or Tensor…", self.table_wanted.emit),
                button("Solve A X = B…", self.system_wanted.emit),
                button("Paste a Table", self.paste_wanted.emit),
            ),
            _heading("Learn the method", theme.LARGE),
            lessons,
            None,
        )
        page.setSpacing(3 * theme.SPACE)
        self.setLayout(row(None, holding(page), None))
        self._background = background

    def load_thumbnails(self) -> None:
        self._background.start("thumbnails", _square_samples, self._show_thumbnails)

    def _sample_card(self, name: str) -> QToolButton:
        """Make the button of a sample, with a blank icon until its thumbnail is loaded."""
        blank = QPixmap(_SIDE, _SIDE)
        blank.fill(Qt.GlobalColor.transparent)
        card = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        card.setText(name)
        card.setIcon(QIcon(blank))
        card.setIconSize(QSize(_SIDE, _SIDE))
        card.setProperty("card", True)
        card.setMinimumWidth(_SIDE + 60)
        card.clicked.connect(lambda: self.sample_wanted.emit(name))
        return card

    def _show_thumbnails(self, squares: dict[str, Array]) -> None:
        for name, pixels in squares.items():
            image = thumbnail(pixels, 2 * _SIDE)
            self.samples[name].setIcon(QIcon(QPixmap.fromImage(image)))


def _square_samples() -> dict[str, Array]:
    """Return the samples cropped to squares, so that their captions line up."""
    squares = {}
    for name, make in SAMPLES.items():
        pixels = make().original.pixels
        left = (pixels.shape[2] - pixels.shape[1]) // 2
        squares[name] = pixels[:, :, left : left + pixels.shape[1]]
    return squares


def _heading(text: str, scale: float) -> QLabel:
    made = label(text)
    made.setFont(theme.scaled(made.font(), scale, bold=True))
    return made
