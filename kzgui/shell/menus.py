"""The menu bar: each command with its shortcut and its preconditions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QMainWindow, QMenu

from kzengine.runtime.arrays import Array
from kzgui.model import reproduce, shapes
from kzgui.model.samples import PHOTO_SAMPLES, STUDY_SAMPLES
from kzgui.shell import view_menu
from kzgui.shell.actions import (
    BLUR,
    CAN_REDO,
    CAN_UNDO,
    EDITED,
    IDLE,
    MASKING,
    NOT_PAUSED,
    PICTURE,
    REGION,
    RUN,
    RUNNING,
    SEVERAL_RUNS,
    WORKSPACE,
    Commands,
    Need,
    submenu,
)
from kzgui.shell.commands import (
    compare,
    damage,
    editing,
    exports,
    folder,
    viewing,
)
from kzgui.shell.commands.opening import Opener
from kzgui.shell.commands.saving import Saver
from kzgui.shell.pages import Pages
from kzgui.shell.recent import recent_files
from kzgui.shell.tool_bar import tool_bar
from kzgui.widgets.controls import action
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.lessons import LESSONS


class Menus:
    """Builds the menus and the tool bar, and keeps their state up to date."""

    def __init__(
        self, window: QMainWindow, pages: Pages, opener: Opener, saver: Saver
    ) -> None:
        self._window = window
        self._pages = pages
        self._opener = opener
        self._saver = saver
        self._commands = Commands(window, lambda: pages.workspace)
        self.actions = self._commands.actions
        builders = {
            "&File": self._file,
            "&Edit": self._edit,
            "&View": self._view,
            "Simulate &Damage": self._damage,
            "&Run": self._run,
            "&Lessons": self._lessons,
            "&Help": self._help,
        }
        for title, build in builders.items():
            build(submenu(window.menuBar(), title))
        self.tool_bar = tool_bar(self.actions)
        window.addToolBar(self.tool_bar)

    def refresh(self) -> None:
        """Enable and check the actions according to the current workspace."""
        workspace = self._pages.workspace
        for control in self._commands.study_only:
            control.setVisible(not self._pages.is_simple)
        self._commands.refresh()
        is_presenting = self.actions["Presentation Mode"].isChecked()
        self.tool_bar.setVisible(workspace is self._pages.home and not is_presenting)
        if workspace:
            arrangement = "Study" if workspace.docks.is_for_study else "Simple"
            self.actions[arrangement].setChecked(True)
        if picture := self._pages.picture_workspace:
            view = picture.document.view
            mode = view.mode.capitalize() if picture.can_compare else "Before"
            self.actions[mode].setChecked(True)
            compare = self.actions["Compare with the Previous Edit"]
            compare.setChecked(not view.before_is_original)

    def _file(self, menu: QMenu) -> None:
        opener = self._opener
        saver = self._saver
        add = partial(self._commands.add, menu)
        in_study = partial(add, study_only=True)
        add("&Open…", opener.ask_to_open, keys="Ctrl+O", icon="folder-open-outline")
        add("Open &Folder as Frames…", opener.ask_for_folder)
        recent = submenu(menu, "Open &Recent")
        recent.aboutToShow.connect(lambda: self._list_recent(recent))
        samples = submenu(menu, "Open Sa&mple")
        for name in PHOTO_SAMPLES:
            self._commands.add(samples, name, partial(opener.open_sample, name))
        for name in STUDY_SAMPLES:
            self._commands.add(samples, name, partial(opener.open_sample, name, True))
        own_data = submenu(menu, "&Your Own Data")
        self._commands.study_only.append(own_data.menuAction())
        own = partial(self._commands.add, own_data)
        has_data: Need = (
            lambda workspace: workspace and workspace is self._pages.data,
            "Open a table, a tensor or a system first",
        )
        own("&Fill a Table or Tensor…", opener.data.ask_for_table)
        own("Solve &A X = B…", opener.data.ask_for_system)
        own("Load the &Truth…", lambda _: opener.data.ask_for_truth(), has_data, IDLE)
        own(
            "Save &Result…", lambda _: saver.save_result(), has_data, RUN, keys="Ctrl+S"
        )
        menu.addSeparator()
        add(
            "&Save Picture…",
            saver.save_picture,
            PICTURE,
            NOT_PAUSED,
            keys="Ctrl+S",
            icon="content-save-outline",
        )
        add(
            "Save &Project…",
            saver.save_project,
            PICTURE,
            NOT_PAUSED,
            keys="Ctrl+Shift+S",
        )
        no_folder: Need = (
            lambda workspace: not self._pages.background.get("folder"),
            "Wait for the folder, or stop it",
        )
        add(
            "Process a Fol&der…",
            partial(folder.process_folder, self._pages),
            PICTURE,
            EDITED,
            IDLE,
            no_folder,
        )
        menu.addSeparator()
        add("Load Mask…", opener.load_mask, PICTURE)
        add("Save Mask…", saver.save_mask, PICTURE)
        add("Load Kernel…", opener.load_kernel, PICTURE)
        add("Save Kernel…", saver.save_kernel, PICTURE, BLUR)
        in_study("Load Reference Picture…", opener.load_reference, PICTURE)
        menu.addSeparator()
        save_plots = partial(exports.save_plots, self._pages, saver)
        in_study("Export Plots…", save_plots, WORKSPACE, RUN)
        in_study("Export Curves…", partial(exports.save_curves, saver), WORKSPACE, RUN)
        in_study(
            "Export Diagram…", partial(exports.save_diagram, saver), WORKSPACE, RUN
        )
        in_study(
            "Export Animation…", partial(exports.save_animation, saver), WORKSPACE, RUN
        )
        menu.addSeparator()
        no_lesson: Need = (
            lambda workspace: not self._pages.lesson,
            "Leave the lesson first",
        )
        add(
            "&Close",
            lambda workspace: opener.close(),
            WORKSPACE,
            no_lesson,
            keys="Ctrl+W",
        )
        add("&Quit", self._window.close, keys="Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        add = partial(self._commands.add, menu)
        add(
            "&Undo",
            lambda workspace: workspace.editor.undo(),
            PICTURE,
            CAN_UNDO,
            keys="Ctrl+Z",
            icon="undo",
        )
        add(
            "&Redo",
            lambda workspace: workspace.editor.redo(),
            PICTURE,
            CAN_REDO,
            keys="Ctrl+Shift+Z Ctrl+Y",
            icon="redo",
        )
        menu.addSeparator()
        add(
            "&Copy Picture",
            self._saver.copy_picture,
            PICTURE,
            NOT_PAUSED,
            keys="Ctrl+C",
        )
        add("&Paste", self._opener.paste, keys="Ctrl+V")
        menu.addSeparator()
        add("Crop…", editing.activate_crop_tool, PICTURE)
        add("Crop to the Region", editing.crop_to_region, PICTURE, REGION, IDLE)
        add("Rotate Left", partial(editing.rotate, 1), PICTURE, IDLE, keys="Ctrl+L")
        add("Rotate Right", partial(editing.rotate, -1), PICTURE, IDLE, keys="Ctrl+R")
        menu.addSeparator()
        operations: dict[str, tuple[Callable[[Array], Array], str]] = {
            "Grow Mask": (shapes.grown, "Ctrl+]"),
            "Shrink Mask": (shapes.shrunk, "Ctrl+["),
            "Invert Mask": (np.logical_not, "Ctrl+I"),
            "Clear Mask": (np.zeros_like, "Ctrl+D"),
        }
        for text, (operation, keys) in operations.items():
            add(
                text,
                partial(editing.change_mask, text, operation),
                PICTURE,
                MASKING,
                keys=keys,
            )
        add("Mask Transparent and NaN Pixels", editing.mask_gaps, PICTURE, MASKING)

    def _view(self, menu: QMenu) -> None:
        view_menu.fill(menu, self._commands, self._pages)
        self._commands.add(
            menu, "&Presentation Mode", self._present, keys="F11", checkable=True
        )

    def _damage(self, menu: QMenu) -> None:
        self._commands.study_only.append(menu.menuAction())
        self._commands.add(menu, "&Blur…", damage.blur, PICTURE, IDLE)
        self._commands.add(menu, "Add &Noise…", damage.add_noise, PICTURE, IDLE)
        self._commands.add(menu, "&Lose Pixels…", damage.lose_pixels, PICTURE, IDLE)
        self._commands.add(menu, "&Scratch…", damage.scratch, PICTURE, IDLE)

    def _run(self, menu: QMenu) -> None:
        add = partial(self._commands.add, menu)
        in_study = partial(add, study_only=True)
        add(
            "&Restore",
            lambda workspace: workspace.restore(),
            WORKSPACE,
            IDLE,
            keys="Ctrl+Return Ctrl+Enter",
        )
        in_study(
            "&Pause or Resume",
            lambda workspace: workspace.pause_action.trigger(),
            WORKSPACE,
            RUNNING,
            keys="Ctrl+P",
        )
        in_study("Single S&tep", Workspace.step, WORKSPACE, keys="F10")
        add("&Stop", self._stop, keys="Esc")
        menu.addSeparator()
        in_study("S&weep…", compare.ask_for_sweep, WORKSPACE, IDLE, keys="F7")
        in_study(
            "Clear the Runs",
            lambda workspace: workspace.clear_runs(),
            WORKSPACE,
            SEVERAL_RUNS,
            IDLE,
        )
        menu.addSeparator()
        for text, describe in (
            ("Copy as Python", reproduce.as_python),
            ("Copy as Command", reproduce.as_command),
        ):
            in_study(
                text,
                partial(exports.copy_text, self._pages, describe=describe),
                WORKSPACE,
                RUN,
            )

    def _lessons(self, menu: QMenu) -> None:
        self._commands.study_only.append(menu.menuAction())
        for name, title in LESSONS.items():
            self._commands.add(menu, title, partial(self._pages.open_lesson, name))
        menu.addSeparator()
        in_lesson: Need = (lambda workspace: self._pages.lesson, "No lesson is open")
        for text, pages, keys in (
            ("Next Page", 1, "PgDown"),
            ("Page Before", -1, "PgUp"),
        ):
            self._commands.add(
                menu, text, partial(self._turn_pages, pages), in_lesson, keys=keys
            )
        self._commands.add(
            menu,
            "Leave the Lesson",
            lambda workspace: self._pages.leave_lesson(),
            in_lesson,
        )

    def _turn_pages(self, pages: int, workspace: Workspace) -> None:
        assert self._pages.lesson is not None
        self._pages.lesson.turn(pages)

    def _help(self, menu: QMenu) -> None:
        self._commands.add(
            menu, "&Guide", partial(viewing.show_guide, self._window), keys="F1"
        )
        self._commands.add(
            menu,
            "&Keyboard Shortcuts",
            partial(viewing.show_shortcuts, self._window),
            keys="Shift+F1",
        )
        self._commands.add(menu, "&About", partial(viewing.show_about, self._window))

    def _present(self) -> None:
        on = self.actions["Presentation Mode"].isChecked()
        self.refresh()
        # The start page keeps the usual font.
        viewing.present(self._window, self._pages.start_page.font(), on)

    def _stop(self) -> None:
        """Stop all visible work. If nothing is running, also leave presentation mode."""
        workspace = self._pages.workspace
        presenting = self.actions["Presentation Mode"]
        if presenting.isChecked() and not (workspace and workspace.busy):
            presenting.trigger()
        self._pages.background.cancel_visible()
        if workspace:
            workspace.stop()

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in recent_files():
            reopen = partial(self._opener.open, [Path(name)])
            menu.addAction(action(menu, name.replace("&", "&&"), reopen))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)
