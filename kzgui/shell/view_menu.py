"""The View menu."""

from functools import partial

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu

from kzgui.shell.actions import (
    COMPARABLE,
    IDLE,
    PICTURE,
    SEVERAL_RUNS,
    WORKSPACE,
    Commands,
    submenu,
)
from kzgui.shell.commands import compare, editing, viewing
from kzgui.shell.pages import Pages


def fill(menu: QMenu, commands: Commands, pages: Pages) -> None:
    """Add the View menu's commands and submenus."""
    add = partial(commands.add, menu)
    group = QActionGroup(menu)
    for number, view in enumerate(("before", "split", "after"), 1):
        show = partial(viewing.set_view, view)
        group.addAction(
            add(
                view.capitalize(),
                show,
                PICTURE,
                COMPARABLE,
                keys=f"Alt+{number}",
                checkable=True,
            )
        )
    add(
        "Compare with the Previous Edit",
        viewing.switch_before,
        PICTURE,
        checkable=True,
    )
    menu.addSeparator()
    add(
        "&Fit",
        lambda workspace: workspace.canvas.fit(),
        PICTURE,
        keys="Ctrl+0",
        icon="fit-to-screen-outline",
    )
    add(
        "Actual Pixels",
        viewing.show_actual_pixels,
        PICTURE,
        keys="Ctrl+1",
        icon="magnify",
    )
    add("Zoom In", partial(viewing.zoom_by, 1.5), PICTURE, keys="Ctrl++ Ctrl+=")
    add("Zoom Out", partial(viewing.zoom_by, 1 / 1.5), PICTURE, keys="Ctrl+-")
    add("Display &Contrast…", viewing.adjust_contrast, PICTURE)
    add("Hide or Show the Mask", editing.show_or_hide_mask, PICTURE, keys="Ctrl+M")
    add("Fade the Mask…", editing.fade_mask, PICTURE)
    add("Side View of a Stack", viewing.switch_side_view, PICTURE)
    add(
        "Results Side by Side…",
        compare.show_side_by_side,
        WORKSPACE,
        SEVERAL_RUNS,
        IDLE,
        keys="F8",
        study_only=True,
    )
    menu.addSeparator()
    arrangements = QActionGroup(menu)
    for text, keys, icon in (
        ("Simple", "F5", "image-outline"),
        ("Study", "F6", "chart-line"),
    ):
        arrange = partial(viewing.arrange, text == "Study")
        arrangements.addAction(
            add(text, arrange, WORKSPACE, keys=keys, icon=icon, checkable=True)
        )
    panels = submenu(menu, "Pa&nels")
    panels.aboutToShow.connect(lambda: _list_panels(panels, pages))
    themes = submenu(menu, "&Theme")
    for scheme in ("system", "light", "dark"):
        commands.add(themes, scheme.capitalize(), partial(viewing.choose_theme, scheme))


def _list_panels(menu: QMenu, pages: Pages) -> None:
    menu.clear()
    if workspace := pages.workspace:
        menu.addActions([dock.toggleViewAction() for dock in workspace.docks.offered])
