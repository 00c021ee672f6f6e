"""What the window shows while nothing is open."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFont, QIcon, QImage, QPixmap
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QToolButton, QWidget

from kzgui.canvas.display import thumbnail
from kzgui.lessons import LESSONS
from kzgui.model.samples import SAMPLES
from kzgui.widgets import button, column, holding, label, row

if TYPE_CHECKING:
    from kzgui.window import Window

_SIDE = 120


class StartPage(QWidget):
    def __init__(self, window: "Window") -> None:
        super().__init__()
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF())  # set, and so not inherited: it would not fit in presentation type
        self.setFont(font)
        opener = button("Open a Picture…", window.files.ask_to_open)
        opener.setProperty("primary", True)
        opener.setMinimumWidth(200)
        invitation = label("Drop a picture here, or paste one. Several files or a folder open as frames.")
        invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        target = QFrame()
        target.setObjectName("target")
        target.setStyleSheet("#target { border: 2px dashed gray; border-radius: 10px; }")
        target.setLayout(inside := column(invitation, row(None, opener, None)))
        inside.setContentsMargins(20, 30, 20, 30)
        inside.setSpacing(14)

        self.samples = {name: QToolButton() for name in SAMPLES}
        blank = QPixmap(_SIDE, _SIDE)
        blank.fill(Qt.GlobalColor.transparent)
        for name, sample in self.samples.items():
            sample.setText(name)
            sample.setIcon(QIcon(blank))
            sample.setIconSize(QSize(_SIDE, _SIDE))
            sample.setMinimumWidth(_SIDE + 60)
            sample.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            sample.clicked.connect(partial(lambda name, *_: window.files.open_sample(name), name))
        lessons = QGridLayout()
        for index, (name, title) in enumerate(LESSONS.items()):
            lessons.addWidget(button(title, partial(window.open_lesson, name)), *divmod(index, 3))

        page = column(
            None, _heading("Kaczmarz Studio", 2.2), target, _heading("Try a sample", 1.2), row(*self.samples.values()),
            _heading("Learn the method", 1.2), lessons, None,
        )  # fmt: skip
        page.setSpacing(12)
        self.setLayout(row(None, holding(page), None))
        self._tasks = window.tasks

    def load_thumbnails(self) -> None:
        self._tasks.start("thumbnails", _thumbnails, self._show_thumbnails)

    def _show_thumbnails(self, images: dict[str, QImage]) -> None:
        for name, image in images.items():
            self.samples[name].setIcon(QIcon(QPixmap.fromImage(image)))


def _thumbnails() -> dict[str, QImage]:
    """Square, so that their captions line up."""
    found = {}
    for name, make in SAMPLES.items():
        pixels = make().picture.pixels
        left = (pixels.shape[2] - pixels.shape[1]) // 2
        found[name] = thumbnail(pixels[:, :, left : left + pixels.shape[1]], 2 * _SIDE)
    return found


def _heading(text: str, scale: float) -> QLabel:
    made = label(text)
    font = QFont(made.font())
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(True)
    made.setFont(font)
    return made
