"""What the window shows while nothing is open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QFont, QIcon, QPixmap, QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSpacerItem,
    QToolButton,
    QWidget,
)

from kzengine.runtime.arrays import Array
from kzgui.model.samples import PHOTO_SAMPLES, STUDY_SAMPLES
from kzgui.running.background import Background
from kzgui.shell.recent import recent_files
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import thumbnail
from kzgui.widgets.controls import (
    Heading,
    Part,
    button,
    column,
    fold,
    label,
    row,
    tooltip,
    widget_of,
)
from kzgui.workspaces.lessons import LESSONS

_SIDE = 104  # of a sample's thumbnail, in pixels
_MOST_RECENT = 4
_LINK_WIDTH = 220  # pixels, beyond which a file's name is elided
_WATCHED_SAMPLE = "Scratched photo"


class StartPage(QWidget):
    """Two ways in: repairing a photo in Simple, and watching the method in Study."""

    open_wanted = Signal(bool)
    """With whether it is for Study."""
    sample_wanted = Signal(str, bool)
    """With the sample's name, and whether it is for Study."""
    file_wanted = Signal(Path)
    lesson_wanted = Signal(str)
    table_wanted = Signal()
    system_wanted = Signal()
    paste_wanted = Signal()

    def __init__(self, background: Background) -> None:
        super().__init__()
        self._background = background
        font = QFont(self.font())
        # An explicit size is not inherited. The page would not fit in the presentation font.
        font.setPointSizeF(font.pointSizeF())
        self.setFont(font)
        self.samples = {name: self._sample_card(name) for name in PHOTO_SAMPLES}
        self._recent = column()
        ways = row(self._way_to_repair(), self._way_to_watch())
        ways.setSpacing(4 * theme.SPACE)
        page = column(None, _heading("Kaczmarz Studio", theme.TITLE), ways, None)
        page.setSpacing(3 * theme.SPACE)
        self.setLayout(row(None, widget_of(page), None))

    def showEvent(self, event: QShowEvent) -> None:
        self._list_recent()

    def load_thumbnails(self) -> None:
        self._background.start("thumbnails", _square_samples, self._show_thumbnails)

    def _way_to_repair(self) -> QFrame:
        opener = button("Open a Picture…", partial(self.open_wanted.emit, False))
        opener.setProperty("primary", True)
        opener.setMinimumWidth(200)
        invitation = label("Or drop a picture here, or paste one.", hint=True)
        invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        target = QFrame()
        target.setObjectName("target")
        target.setLayout(inside := column(row(None, opener, None), invitation))
        inside.setContentsMargins(20, 28, 20, 24)
        inside.setSpacing(2 * theme.SPACE)
        return _way(
            "Repair a photo",
            "Take out scratches, unwanted objects, blur and noise.",
            target,
            Heading("Try a sample"),
            row(*self.samples.values()),
            self._recent,
        )

    def _way_to_watch(self) -> QFrame:
        lessons = [
            _link(title, partial(self.lesson_wanted.emit, name))
            for name, title in LESSONS.items()
        ]
        samples = [
            _link(name, partial(self.sample_wanted.emit, name, True))
            for name in STUDY_SAMPLES
        ]
        own_data = [
            _link("Fill a Table or Tensor…", self.table_wanted.emit),
            _link("Solve A X = B…", self.system_wanted.emit),
            _link("Paste a Table", self.paste_wanted.emit),
        ]
        folded = widget_of(
            column(
                _group("Lessons", lessons),
                _group("More samples", samples),
                _group("Your own data", own_data),
            )
        )
        more = fold("Lessons and your own data", folded)
        # Prefer the unfolded width, so that unfolding moves nothing sideways.
        strut = row()
        strut.addItem(
            QSpacerItem(folded.sizeHint().width(), 0, QSizePolicy.Policy.Preferred)
        )
        return _way(
            "Watch the method",
            "See the Kaczmarz method restore a picture, beside its curves. Change its "
            "settings, and compare the runs.",
            row(
                button(
                    "On a Sample",
                    partial(self.sample_wanted.emit, _WATCHED_SAMPLE, True),
                ),
                button("On Your Picture…", partial(self.open_wanted.emit, True)),
            ),
            row(more, None),
            folded,
            strut,
        )

    def _list_recent(self) -> None:
        if (item := self._recent.takeAt(0)) and (outdated := item.widget()):
            outdated.setParent(None)
        if paths := [*map(Path, recent_files()[:_MOST_RECENT])]:
            links = _group("Recent", [*map(self._file_link, paths)])
            self._recent.addWidget(links)
            links.show()  # now, or the page would first be drawn without them

    def _file_link(self, path: Path) -> QPushButton:
        middle = Qt.TextElideMode.ElideMiddle
        name = self.fontMetrics().elidedText(path.name, middle, _LINK_WIDTH)
        link = _link(name.replace("&", "&&"), partial(self.file_wanted.emit, path))
        link.setToolTip(tooltip(str(path)))
        return link

    def _sample_card(self, name: str) -> QToolButton:
        """Make the button of a sample, with a blank icon until its thumbnail is loaded."""
        blank = QPixmap(_SIDE, _SIDE)
        blank.fill(Qt.GlobalColor.transparent)
        card = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        card.setText(name)
        card.setIcon(QIcon(blank))
        card.setIconSize(QSize(_SIDE, _SIDE))
        card.setProperty("card", True)
        card.setMinimumWidth(_SIDE + 20)
        card.clicked.connect(lambda: self.sample_wanted.emit(name, False))
        return card

    def _show_thumbnails(self, squares: dict[str, Array]) -> None:
        for name, pixels in squares.items():
            image = thumbnail(pixels, 2 * _SIDE)
            self.samples[name].setIcon(QIcon(QPixmap.fromImage(image)))


def _square_samples() -> dict[str, Array]:
    """Return the samples cropped to squares, so that their captions line up."""
    squares = {}
    for name, make in PHOTO_SAMPLES.items():
        pixels = make().original.pixels
        left = (pixels.shape[2] - pixels.shape[1]) // 2
        squares[name] = pixels[:, :, left : left + pixels.shape[1]]
    return squares


def _way(title: str, summary: str, *parts: Part) -> QFrame:
    """Return the card of one way in."""
    layout = column(
        _heading(title, theme.LARGE), label(summary, hint=True), *parts, None
    )
    layout.setContentsMargins(*[4 * theme.SPACE] * 4)
    layout.setSpacing(2 * theme.SPACE)
    card = QFrame()
    card.setObjectName("way")
    card.setLayout(layout)
    return card


def _link(text: str, command: Callable[[], object]) -> QPushButton:
    made = button(text, command)
    made.setProperty("link", True)
    return made


def _group(title: str, links: list[QPushButton]) -> QWidget:
    """Return links in two columns, under a heading."""
    grid = QGridLayout()
    grid.setSpacing(0)
    for index, link in enumerate(links):
        grid.addWidget(link, *divmod(index, 2))
    for at in range(2):
        grid.setColumnStretch(at, 1)
    return widget_of(column(Heading(title), grid))


def _heading(text: str, scale: float) -> QLabel:
    made = label(text)
    made.setFont(theme.scaled(made.font(), scale, bold=True))
    return made
