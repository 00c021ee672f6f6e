"""Contrast, theme, presentation mode and the Help menu's pages."""

import html
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction, QFont, QKeySequence
from PySide6.QtWidgets import QApplication

from kzengine import __version__
from kzgui import dialogs, theme
from kzgui.canvas.display import Look
from kzgui.panels.slider import BoundedSlider
from kzgui.picture_desk import PictureDesk

if TYPE_CHECKING:
    from kzgui.window import Window

_PRESENTATION_POINTS = 14
_GESTURES = {
    "Shift+click": "Straight line",
    "Space+drag": "Pan",
    "Wheel": "Zoom at the pointer",
    "Hold \\": "Show the original",
    "Shift+arrows": "Paint with the keyboard",
}


def adjust_contrast(desk: PictureDesk) -> None:
    canvas, before, usual = desk.canvas, desk.canvas.look, Look.of(desk.document.pixels)
    low, high = usual.black - (usual.white - usual.black), usual.white + (usual.white - usual.black)
    black, white = (
        BoundedSlider(name, low, high, at, log=False) for name, at in (("Black", before.black), ("White", before.white))
    )

    def show() -> None:
        canvas.look = replace(
            before, black=black.value, white=max(white.value, float(np.nextafter(black.value, np.inf)))
        )
        canvas.update()

    for slider in (black, white):
        slider.changed.connect(show)
    if not dialogs.form(
        desk, "Display Contrast", {"Black at": black, "White at": white}, "The values are not changed."
    ):
        canvas.look = before
        canvas.update()


def choose_theme(scheme: str) -> None:
    QSettings().setValue("theme", scheme)
    theme.apply_scheme(scheme)


def present(window: "Window", on: bool) -> None:
    """Full screen and large type; the plots thicken their curves to match the type."""
    font = QFont(window.start_page.font())  # which keeps the usual one
    if on:
        font.setPointSize(_PRESENTATION_POINTS)
    QApplication.setFont(font)
    window.menus.tool_bar.setHidden(on)
    window.showFullScreen() if on else window.showNormal()


def show_shortcuts(window: "Window") -> None:
    named = {
        control.shortcut().toString(QKeySequence.SequenceFormat.NativeText): control.iconText()
        for control in window.findChildren(QAction)
        if not control.shortcut().isEmpty()
    }
    cells = [
        f"<td><b>{html.escape(keys)}</b></td><td>{html.escape(text)}</td>" for keys, text in (named | _GESTURES).items()
    ]
    half = (len(cells) + 1) // 2
    rows = "".join(f"<tr>{''.join(cells[index::half])}</tr>" for index in range(half))
    dialogs.inform(window, "Keyboard Shortcuts", f"<table cellspacing=5 style='white-space: nowrap'>{rows}</table>")


def show_about(window: "Window") -> None:
    dialogs.inform(
        window,
        "About Kaczmarz Studio",
        f"<h3>Kaczmarz Studio {__version__}</h3><p>Built on the algorithms of Xuemei Chen and Jing Qin, "
        '<a href="https://arxiv.org/abs/2102.06852"><i>Regularized Kaczmarz Algorithms for Tensor Recovery</i></a>.</p>'
        "<p>Free software under the MIT licence. It uses Qt through PySide6, under the LGPL. "
        "The sample photographs come with scikit-image, and are CC0 or in the public domain.</p>",
    )
