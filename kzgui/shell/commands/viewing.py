"""Views, zoom, contrast, theme, presentation mode and the Help menu's pages."""

import html
import re
from dataclasses import replace
from importlib.resources import files

import numpy as np
from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction, QFont, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QTextBrowser

from kzengine import __version__
from kzengine.runtime.machine import IS_BUNDLED
from kzgui.model.commands import viewing
from kzgui.shell import dialogs
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import DisplayRange
from kzgui.widgets.keys import with_native_keys
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.workspace import PictureWorkspace

_LICENCES = (
    "<p>The folder “licences” of this download holds those of all its parts.</p>"
)
_GESTURES = {
    "Shift+click": "Straight line",
    "Space+drag": "Pan",
    "Two fingers": "Pan",
    "Wheel, pinch": "Zoom at the pointer",
    "Hold \\": "Show the original",
    "Shift+arrows": "Paint with the keyboard",
}


def set_view(view: str, workspace: PictureWorkspace) -> None:
    workspace.editor.choose(viewing.set_mode, view)


def switch_before(workspace: PictureWorkspace) -> None:
    """Switch between the original and the previous edit as the picture before."""
    workspace.editor.choose(viewing.switch_before)


def show_actual_pixels(workspace: PictureWorkspace) -> None:
    workspace.canvas.zoom_to(1 / workspace.devicePixelRatioF())


def zoom_by(factor: float, workspace: PictureWorkspace) -> None:
    workspace.canvas.zoom_to(workspace.canvas.viewport.zoom * factor)


def adjust_contrast(workspace: PictureWorkspace) -> None:
    """Ask for the black and white levels of the display, with a live preview."""
    canvas = workspace.canvas
    before = workspace.canvas.display_range
    usual = DisplayRange.of(workspace.document.original.pixels)
    low = usual.black - (usual.white - usual.black)
    high = usual.white + (usual.white - usual.black)
    black, white = (
        BoundedSlider(name, low, high, at, log=False)
        for name, at in (("Black", before.black), ("White", before.white))
    )

    def show() -> None:
        canvas.display_range = replace(
            before,
            black=black.value,
            white=max(white.value, float(np.nextafter(black.value, np.inf))),
        )
        canvas.update()

    for slider in (black, white):
        slider.changed.connect(show)
    if not dialogs.form(
        workspace,
        "Display Contrast",
        {"Black at": black, "White at": white},
        "The values are not changed.",
    ):
        canvas.display_range = before
        canvas.update()


def switch_side_view(workspace: PictureWorkspace) -> None:
    workspace.side_view.setVisible(
        workspace.side_view.isHidden() and workspace.document.frames > 1
    )


def arrange(for_study: bool, workspace: Workspace) -> None:
    workspace.docks.arrange(for_study)


def choose_theme(scheme: str) -> None:
    QSettings().setValue("theme", scheme)
    theme.apply_scheme(scheme)


def present(window: QMainWindow, usual_font: QFont, on: bool) -> None:
    """Switch presentation mode: full screen with a large font.

    The plots thicken their curves to match the font.
    """
    font = QFont(usual_font)
    if on:
        font.setPointSize(theme.presentation_points())
    QApplication.setFont(font)
    if on:
        window.showFullScreen()
    else:
        window.showNormal()


def show_guide(window: QMainWindow) -> None:
    text = with_native_keys((files("kzdocs") / "guide.md").read_text("utf-8"))
    page = QTextBrowser()
    # Remove images and links, whose targets are not installed with the guide.
    text = re.sub(r"!\[[^]]*\]\([^)]*\)", "", text)
    page.setMarkdown(re.sub(r"\[([^]\[]*)\]\([^)]*\)", r"\1", text))
    page.document().setDocumentMargin(16)
    dialogs.display(window, "Guide", page)


def show_shortcuts(window: QMainWindow) -> None:
    named = {
        control.shortcut().toString(
            QKeySequence.SequenceFormat.NativeText
        ): control.iconText()
        for control in window.findChildren(QAction)
        if not control.shortcut().isEmpty()
    }
    cells = [
        f"<td><b>{html.escape(keys)}</b></td><td>{html.escape(text)}</td>"
        for keys, text in (named | _GESTURES).items()
    ]
    half = (len(cells) + 1) // 2
    rows = "".join(f"<tr>{''.join(cells[index::half])}</tr>" for index in range(half))
    dialogs.inform(
        window,
        "Keyboard Shortcuts",
        f"<table cellspacing=5 style='white-space: nowrap'>{rows}</table>",
    )


def show_about(window: QMainWindow) -> None:
    dialogs.inform(
        window,
        "About Kaczmarz Studio",
        f"<h3>Kaczmarz Studio {__version__}</h3><p>Built on the algorithms of Xuemei "
        "Chen and Jing Qin, "
        '<a href="https://arxiv.org/abs/2102.06852">'
        "<i>Regularized Kaczmarz Algorithms for Tensor Recovery</i></a>.</p>"
        "<p>Free software under the MIT licence. It uses Qt through PySide6, under "
        "the LGPL. "
        "The sample photographs come with scikit-image, and are CC0 or in the public "
        f"domain.</p>{_LICENCES if IS_BUNDLED else ''}",
    )
