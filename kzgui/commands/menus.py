"""Every command of the menus and the tool bar, with its keys and the reasons why it may be unable to act."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QGuiApplication
from PySide6.QtWidgets import QMenu

from kzengine.arrays import Array
from kzengine.files import masks
from kzgui.commands import compare, damage, exports, viewing
from kzgui.desk import Desk
from kzgui.lessons import LESSONS
from kzgui.model import reproduce, shapes
from kzgui.model.samples import SAMPLES
from kzgui.picture_desk import PictureDesk
from kzgui.widgets import action, enable

if TYPE_CHECKING:
    from kzgui.window import Window

Need = tuple[Callable[[Any], Any], str]
"""A test of the desk in sight, and what to say when it fails."""
DESK: Need = (lambda desk: desk, "Open a picture or a lesson first")
PICTURE: Need = (lambda desk: isinstance(desk, PictureDesk), "Open a picture first")
RESULT: Need = (lambda desk: desk.result is not None, "Restore first")
IDLE: Need = (lambda desk: not desk.busy, "Wait for the run, or stop it")
RUN: Need = (lambda desk: desk.bench.shown and desk.bench.shown.stop_reason, "Finish a run first")
MASKING: Need = (lambda desk: desk.task == "inpaint", "Masks belong to the Inpaint tab")


class Menus:
    def __init__(self, window: "Window") -> None:
        self._window = window
        self.actions: dict[str, QAction] = {}
        self._needs: dict[QAction, tuple[Need, ...]] = {}
        builders = {"&File": self._file, "&Edit": self._edit, "&View": self._view, "&Damage": self._damage}
        for title, build in (builders | {"&Run": self._run, "&Lessons": self._lessons, "&Help": self._help}).items():
            build(self._menu(window.menuBar(), title))
        self.tool_bar = window.addToolBar("Main")
        self.tool_bar.setMovable(False)
        self.tool_bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for group in (
            ("Open", "Save Result"),
            ("Undo", "Redo"),
            ("Before", "Split", "After"),
            ("Fit", "Actual Pixels"),
            ("Apply Result",),
        ):
            self.tool_bar.addActions([self.actions[name] for name in group])
            self.tool_bar.addSeparator()

    def refresh(self) -> None:
        desk, picture = self._window.desk, self._window.picture_desk
        for control, needs in self._needs.items():
            enable(control, next((reason for holds, reason in needs if not holds(desk)), None))
        if picture:
            self.actions["Before" if picture.result is None else picture.canvas.mode.capitalize()].setChecked(True)

    def _file(self, menu: QMenu) -> None:
        window, files, add = self._window, self._window.files, partial(self._add, menu)
        add("&Open…", files.ask_to_open, keys="Ctrl+O", icon="folder-open-outline")
        add("Open &Folder as Frames…", files.ask_for_folder)
        recent, samples = self._menu(menu, "Open &Recent"), self._menu(menu, "Open Sa&mple")
        recent.aboutToShow.connect(lambda: self._list_recent(recent))
        for name in SAMPLES:
            self._add(samples, name, partial(files.open_sample, name))
        menu.addSeparator()
        add("&Save Result…", files.save_result, PICTURE, IDLE, keys="Ctrl+S", icon="content-save-outline")
        add("Save &Project…", files.save_project, PICTURE, IDLE, keys="Ctrl+Shift+S")
        menu.addSeparator()
        add("Load Mask…", files.load_mask, PICTURE)
        add("Save Mask…", files.save_mask, PICTURE)
        add("Load Kernel…", files.load_kernel, PICTURE)
        add(
            "Save Kernel…",
            files.save_kernel,
            PICTURE,
            (lambda desk: desk.document.blur is not None, "Choose a blur first"),
        )
        add("Name the True Picture…", files.load_reference, PICTURE)
        menu.addSeparator()
        for text, export in (
            ("Plots", exports.save_plots),
            ("Curves", exports.save_curves),
            ("Animation", exports.save_animation),
        ):
            add(f"Export {text}…", self._on_desk(partial(export, window)), DESK, RUN)
        menu.addSeparator()
        add("&Quit", window.close, keys="Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        files, add, on = self._window.files, partial(self._add, menu), self._on_desk
        can_undo: Need = (lambda desk: desk.document.undo_label, "Nothing to undo")
        can_redo: Need = (lambda desk: desk.document.redo_label, "Nothing to redo")
        add("&Undo", on(lambda desk: desk.document.undo()), PICTURE, can_undo, keys="Ctrl+Z", icon="undo")
        add("&Redo", on(lambda desk: desk.document.redo()), PICTURE, can_redo, keys="Ctrl+Shift+Z Ctrl+Y", icon="redo")
        menu.addSeparator()
        add("&Copy Result", files.copy_result, PICTURE, RESULT, keys="Ctrl+C")
        add("&Paste Picture", lambda: files.take(QGuiApplication.clipboard().mimeData()), keys="Ctrl+V")
        add(
            "&Apply Result", on(PictureDesk.apply_result), PICTURE, RESULT, IDLE, keys="Ctrl+Shift+Return", icon="check"
        )
        menu.addSeparator()
        operations: dict[str, tuple[Callable[[Array], Array], str]] = {
            "Grow Mask": (shapes.grown, "Ctrl+]"),
            "Shrink Mask": (shapes.shrunk, "Ctrl+["),
            "Invert Mask": (np.logical_not, "Ctrl+I"),
            "Clear Mask": (np.zeros_like, "Ctrl+D"),
        }
        for text, (operation, keys) in operations.items():
            add(text, on(partial(_change_mask, text, operation)), PICTURE, MASKING, keys=keys)
        add("Mask Transparent and NaN Pixels", on(_mask_gaps), PICTURE, MASKING)

    def _view(self, menu: QMenu) -> None:
        add, on, group = partial(self._add, menu), self._on_desk, QActionGroup(menu)
        for number, mode in enumerate(("before", "split", "after"), 1):
            show = on(partial(PictureDesk.set_view, mode=mode))
            group.addAction(add(mode.capitalize(), show, PICTURE, RESULT, keys=f"Alt+{number}", checkable=True))
        menu.addSeparator()
        add("&Fit", on(lambda desk: desk.canvas.fit()), PICTURE, keys="Ctrl+0", icon="fit-to-screen-outline")
        add(
            "Actual Pixels",
            on(lambda desk: desk.canvas.zoom_to(1 / desk.devicePixelRatioF())),
            PICTURE,
            keys="Ctrl+1",
            icon="magnify",
        )
        add(
            "Zoom In",
            on(lambda desk: desk.canvas.zoom_to(desk.canvas.viewport.zoom * 1.5)),
            PICTURE,
            keys="Ctrl++ Ctrl+=",
        )
        add("Zoom Out", on(lambda desk: desk.canvas.zoom_to(desk.canvas.viewport.zoom / 1.5)), PICTURE, keys="Ctrl+-")
        add("Display &Contrast…", on(viewing.adjust_contrast), PICTURE)
        menu.addSeparator()
        themes = self._menu(menu, "&Theme")
        for scheme in ("system", "light", "dark"):
            self._add(themes, scheme.capitalize(), partial(viewing.choose_theme, scheme))
        add("&Presentation Mode", self.present, keys="F11", checkable=True)

    def _damage(self, menu: QMenu) -> None:
        ways = {"&Blur…": damage.blur, "Add &Noise…": damage.add_noise, "&Lose Pixels…": damage.lose_pixels}
        for text, spoil in (ways | {"&Scratch…": damage.scratch}).items():
            self._add(menu, text, self._on_desk(spoil), PICTURE, IDLE)

    def _run(self, menu: QMenu) -> None:
        add, on = partial(self._add, menu), self._on_desk
        add("&Restore", on(lambda desk: desk.restore()), DESK, IDLE, keys="Ctrl+Return Ctrl+Enter")
        add(
            "&Pause or Resume",
            on(lambda desk: desk.pause_action.trigger()),
            DESK,
            (lambda desk: desk.bench.active, "Nothing is running"),
            keys="Ctrl+P",
        )
        add("Single S&tep", on(Desk.step), DESK, keys="F10")
        add("&Stop", self._stop, keys="Esc")
        menu.addSeparator()
        add("S&weep…", on(compare.sweep), DESK, IDLE)
        marked: Need = (lambda desk: desk.canvas.marked, "Mark a region first, with the M tool")
        add("Try on the &Marked Region", on(compare.try_on_region), PICTURE, marked, keys="Ctrl+T")
        add("Clear the Runs", on(lambda desk: desk.bench.clear()), DESK)
        menu.addSeparator()
        for text, describe in (("Copy as Python", reproduce.as_python), ("Copy as Command", reproduce.as_command)):
            add(text, on(partial(exports.copy_text, self._window, describe=describe)), DESK, RUN)

    def _lessons(self, menu: QMenu) -> None:
        for name, title in LESSONS.items():
            self._add(menu, title, partial(self._window.open_lesson, name))
        menu.addSeparator()
        in_lesson: Need = (lambda desk: self._window.lesson, "No lesson is open")
        self._add(menu, "Leave the Lesson", self._window.leave_lesson, in_lesson)

    def _help(self, menu: QMenu) -> None:
        self._add(menu, "&Keyboard Shortcuts", partial(viewing.show_shortcuts, self._window), keys="F1")
        self._add(menu, "&About", partial(viewing.show_about, self._window))

    def present(self) -> None:
        viewing.present(self._window, self.actions["Presentation Mode"].isChecked())

    def _stop(self) -> None:
        desk, presenting = self._window.desk, self.actions["Presentation Mode"]
        if presenting.isChecked() and not (desk and desk.busy):
            presenting.trigger()
        self._window.tasks.cancel_visible()
        if desk:
            desk.stop()

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self._window.files.recent():
            menu.addAction(action(menu, name.replace("&", "&&"), partial(self._window.files.open, [Path(name)])))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def _menu(self, parent: Any, title: str) -> QMenu:
        menu = QMenu(title, parent)
        menu.setToolTipsVisible(True)
        parent.addMenu(menu)
        return menu

    def _add(self, menu: QMenu, text: str, run: Callable[[], Any], *needs: Need, **options: Any) -> QAction:
        made = action(self._window, text, run, **options)
        made.setIconText(text.replace("&", "").removesuffix("…"))
        self.actions[made.iconText()], self._needs[made] = made, needs
        menu.addAction(made)
        return made

    def _on_desk(self, command: Callable[[Any], Any]) -> Callable[[], Any]:
        return lambda: command(self._window.desk)


def _change_mask(label: str, operation: Callable[[Array], Array], desk: PictureDesk) -> None:
    desk.document.change_mask(label, operation, desk.painted_frame)


def _mask_gaps(desk: PictureDesk) -> None:
    gaps = masks.gaps(desk.document.pixels)
    if gaps.any():
        desk.document.change("Mask Transparent Pixels", mask=gaps | desk.document.mask)
    else:
        desk.banner.tell("The picture has no transparent or NaN pixels")
