"""The main window. It only wires the parts together."""

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QWidget

from kzengine.files.project import Project
from kzgui.commands.files import Files
from kzgui.commands.menus import Menus
from kzgui.desk import Desk
from kzgui.lessons.page import LessonPage
from kzgui.panels.banner import Banner
from kzgui.picture_desk import PictureDesk
from kzgui.recovery import Recovery
from kzgui.start_page import StartPage
from kzgui.status import Status
from kzgui.tasks import Tasks
from kzgui.widgets import column, holding


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.tasks, self.notice, self.pages = Tasks(self), Banner(), QStackedWidget()
        self.home = PictureDesk()
        """The user's own picture. A lesson has a desk of its own."""
        self.lesson: LessonPage | None = None
        self.files, self.recovery, self.status = Files(self), Recovery(self), Status(self)
        self.start_page = StartPage(self)
        self._own_page: QWidget = self.start_page
        self.pages.addWidget(self.start_page)
        self.pages.addWidget(self.home)
        self.menus = Menus(self)
        self.setCentralWidget(holding(column(self.notice, self.pages, grow=self.pages)))
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.tasks.failed.connect(self.notice.complain)
        self.tasks.changed.connect(self.refresh)
        self._follow(self.home)
        self._recall_layout()
        self.refresh()

    @property
    def desk(self) -> Desk | None:
        """The one in sight."""
        return self.lesson.desk if self.lesson else self.home if self._own_page is self.home else None

    @property
    def picture_desk(self) -> PictureDesk | None:
        return self.desk if isinstance(self.desk, PictureDesk) else None

    def show_project(self, project: Project) -> None:
        self.home.open(project)
        if self.notice.is_problem:
            self.notice.dismiss()
        self._own_page = self.home
        self.leave_lesson()
        self.home.canvas.setFocus()

    def open_lesson(self, name: str) -> None:
        self.leave_lesson()
        self.lesson = LessonPage(name, self)
        self._follow(self.lesson.desk)
        self.pages.addWidget(self.lesson)
        self.pages.setCurrentWidget(self.lesson)
        self.refresh()

    def leave_lesson(self) -> None:
        lesson, self.lesson = self.lesson, None
        self.pages.setCurrentWidget(self._own_page)
        if lesson:
            self.pages.removeWidget(lesson)
            lesson.desk.retire(then=lesson.deleteLater)
        self.refresh()

    def refresh(self) -> None:
        name = self.lesson.title if self.lesson else self.home.document.name + " •" * self.home.unsaved
        self.setWindowTitle(f"{name} – Kaczmarz Studio".removeprefix(" – ").replace("[*]", "[*][*]"))
        self.menus.refresh()
        self.status.refresh()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.files.can_take(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.take(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave(retry=self.close):
            event.ignore()
            return
        if not self.isFullScreen():
            QSettings().setValue("geometry", self.saveGeometry())
            QSettings().setValue("rows", self.home.rows.saveState())
        QSettings().setValue("unfolded", self.home.parameters.more.isChecked())
        self.hide()  # at once, even if a thread takes a moment to end
        for desk in self.findChildren(Desk):
            desk.shut_down()
        self.tasks.shut_down()
        self.recovery.close()

    def _follow(self, desk: Desk) -> None:
        desk.changed.connect(self.refresh)
        if isinstance(desk, PictureDesk):
            desk.canvas.hovered.connect(self.status.show_pixel)
            desk.blur_panel.file_wanted.connect(self.files.load_kernel)

    def _recall_layout(self) -> None:
        room = self.screen().availableSize()
        self.resize(min(1360, room.width()), min(860, room.height() - 30))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        for key, restore in (("geometry", self.restoreGeometry), ("rows", self.home.rows.restoreState)):
            if isinstance(saved := QSettings().value(key), QByteArray):
                restore(saved)
        self.home.parameters.more.setChecked(bool(QSettings().value("unfolded", False, bool)))
