"""The main window. It only wires the parts together."""

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow

from kzgui.shell.commands.opening import Opener
from kzgui.shell.commands.saving import Saver
from kzgui.shell.menus import Menus
from kzgui.shell.pages import Pages
from kzgui.shell.status import Status


class Window(QMainWindow):
    """The top-level window: menus, tool bar and status bar around the pages."""

    def __init__(self) -> None:
        super().__init__()
        self.pages = Pages()
        self.setCentralWidget(self.pages)
        self.saver = Saver(self.pages)
        self.opener = Opener(self.pages, self.saver)
        self.status = Status(self.pages)
        self.menus = Menus(self, self.pages, self.opener, self.saver)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.pages.changed.connect(self.refresh)
        self.pages.sweep_wanted.connect(self.menus.actions["Sweep"].trigger)
        self._restore_layout()
        self.refresh()

    def refresh(self) -> None:
        """Update the title, the menus and the status bar."""
        editor = self.pages.home.editor
        name, is_unsaved = editor.document.name, editor.unsaved
        if self.pages.lesson:
            name, is_unsaved = self.pages.lesson.title, False
        elif data := self.pages.data:
            name, is_unsaved = data.study.name, data.study.unsaved
        title = f"{name}{' •' if is_unsaved else ''} – Kaczmarz Studio"
        # Qt reads [*] as a placeholder, unless it is doubled.
        self.setWindowTitle(title.removeprefix(" – ").replace("[*]", "[*][*]"))
        self.menus.refresh()
        self.status.refresh()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.opener.can_take(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.opener.take(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.saver.may_quit(retry=self.close):
            event.ignore()
            return
        if not self.isFullScreen():
            QSettings().setValue("geometry", self.saveGeometry())
            QSettings().setValue("docks", self.pages.home.docks.saved())
        QSettings().setValue("unfolded", self.pages.home.parameters.more.isChecked())
        self.hide()  # at once, even if a thread takes a moment to end
        self.pages.shut_down()
        self.opener.recovery.close()

    def _restore_layout(self) -> None:
        room = self.screen().availableSize()
        self.resize(min(1360, room.width()), min(860, room.height() - 30))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        if isinstance(saved := QSettings().value("geometry"), QByteArray):
            self.restoreGeometry(saved)
        self.pages.home.docks.recall(QSettings().value("docks"))
        self.pages.home.parameters.more.setChecked(
            bool(QSettings().value("unfolded", False, bool))
        )
