"""What fills the window: the start page, the user's picture or data, or a lesson."""

from functools import partial
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from kzengine.document.document import Document
from kzgui.model.editor import NO_PICTURE
from kzgui.running.background import Background
from kzgui.shell import dialogs, microscope
from kzgui.shell.start_page import StartPage
from kzgui.widgets.controls import column
from kzgui.widgets.panels.banner import Banner
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.lessons.lesson import Lesson
from kzgui.workspaces.picture.workspace import PictureWorkspace

if TYPE_CHECKING:
    from kzgui.workspaces.data.workspace import DataWorkspace


class Pages(QWidget):
    """The window's central widget, which shows one page at a time.

    It also owns the window's background work, and the banner for messages that belong
    to no workspace.
    """

    changed = Signal()
    hovered = Signal(object)
    kernel_wanted = Signal()
    sweep_wanted = Signal()
    save_wanted = Signal()
    truth_wanted = Signal()
    system_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.background = Background(self)
        self.notice = Banner()
        self.start_page = StartPage(self.background)
        self.home = PictureWorkspace()
        """The user's own picture. A lesson has a workspace of its own."""
        self.lesson: Lesson | None = None
        self._own_page: QWidget = self.start_page
        self._stack = QStackedWidget()
        self._stack.addWidget(self.start_page)
        self._stack.addWidget(self.home)
        layout = column(self._stack, self.notice, grow=self._stack)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.notice.told.connect(self._dismiss_workspace_banner)
        self.background.failed.connect(self.notice.show_error)
        self.background.changed.connect(self.changed)
        self.start_page.lesson_wanted.connect(self.open_lesson)
        self._connect(self.home)

    @property
    def workspace(self) -> Workspace | None:
        """The current workspace, or None on the start page."""
        if self.lesson:
            return self.lesson.workspace
        return self._own_page if isinstance(self._own_page, Workspace) else None

    @property
    def data(self) -> "DataWorkspace | None":
        """The user's own table, tensor or system, which takes the picture's place."""
        is_data = self._own_page not in (self.home, self.start_page)
        return cast("DataWorkspace", self._own_page) if is_data else None

    @property
    def picture_workspace(self) -> PictureWorkspace | None:
        return self.workspace.as_picture if self.workspace else None

    @property
    def is_simple(self) -> bool:
        """Whether the user's picture is in Simple, or on the start page would be."""
        return not (self.lesson or self.data or self.home.docks.is_for_study)

    def show_document(self, document: Document, for_study: bool | None = None) -> None:
        """Show it in Study or in Simple; by default in the one that was used last."""
        # First, since a change of arrangement would replace a project's own method.
        if for_study is not None and for_study != self.home.docks.is_for_study:
            self.home.docks.arrange(for_study)
        self.home.editor.open(document)
        self._show_own(self.home)
        self.home.canvas.setFocus()

    def close_document(self) -> None:
        self.home.editor.open(NO_PICTURE)
        self._show_own(self.start_page)

    def show_data(self, workspace: "DataWorkspace") -> None:
        self.home.editor.open(NO_PICTURE)
        workspace.panel.save_wanted.connect(self.save_wanted)
        workspace.panel.truth_wanted.connect(self.truth_wanted)
        workspace.panel.system_wanted.connect(self.system_wanted)
        self._connect(workspace)
        self._stack.addWidget(workspace)
        self._show_own(workspace)
        workspace.primary.setFocus()

    def _show_own(self, page: QWidget) -> None:
        """Show the start page or the user's own work, and delete any data workspace."""
        if self.notice.is_problem and page is not self.start_page:
            self.notice.dismiss()
        data = self.data
        self._own_page = page
        self.leave_lesson()
        if data:
            self._stack.removeWidget(data)
            data.retire(then=data.deleteLater)

    def open_lesson(self, name: str) -> None:
        self.leave_lesson()
        self.lesson = Lesson(name)
        self.lesson.lesson_wanted.connect(self.open_lesson)
        self.lesson.left.connect(self.leave_lesson)
        self._connect(self.lesson.workspace)
        self._stack.addWidget(self.lesson)
        self._stack.setCurrentWidget(self.lesson)
        self.lesson.next.setFocus()
        self.changed.emit()

    def leave_lesson(self) -> None:
        lesson = self.lesson
        self.lesson = None
        self._stack.setCurrentWidget(self._own_page)
        if lesson:
            self._stack.removeWidget(lesson)
            lesson.workspace.retire(then=lesson.deleteLater)
        self.changed.emit()

    def shut_down(self) -> None:
        """Cancel the work of all workspaces, and wait for their threads."""
        for workspace in self.findChildren(Workspace):
            workspace.shut_down()
        self.background.shut_down()

    def _dismiss_workspace_banner(self) -> None:
        if self.workspace:
            self.workspace.banner.dismiss()

    def _dismiss_notice(self) -> None:
        """Show one message at a time, but keep a question until it is answered."""
        if not self.notice.declined:
            self.notice.dismiss()

    def _connect(self, workspace: Workspace) -> None:
        """Connect a new workspace's signals to the window."""
        workspace.changed.connect(self.changed)
        workspace.banner.told.connect(self._dismiss_notice)
        workspace.parameters.sweep_wanted.connect(self.sweep_wanted)
        for dock in workspace.docks.panels.values():
            dock.toggleViewAction().toggled.connect(self.changed)
        if picture := workspace.as_picture:
            picture.confirm = partial(dialogs.confirm, self)
            picture.canvas.hovered.connect(self.hovered)
            blur = picture.deblur_panel.blur
            blur.file_wanted.connect(self.kernel_wanted)
            blur.microscope_wanted.connect(partial(microscope.ask_for_optics, picture))
            blur.points_wanted.connect(partial(microscope.measure_points, picture))
