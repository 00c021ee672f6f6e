"""Trackpads, and the ways of macOS and Windows, as far as events can stand in for them."""

import subprocess
import sys

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QFont, QNativeGestureEvent, QPointingDevice, QWheelEvent
from PySide6.QtWidgets import QApplication

from kzgui.model import reproduce
from kzgui.widgets import keys

AT = QPointF(400, 200)
PLAIN, CTRL = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def canvas(user, colour):
    user.open(colour)
    return user.workspace.canvas


def swipe(canvas, modifier):
    """Move two fingers by 10 pixels to the right and 25 down."""
    deltas = QPoint(10, 25), QPoint(20, 50)
    state = Qt.MouseButton.NoButton, modifier, Qt.ScrollPhase.ScrollUpdate, False
    QApplication.sendEvent(canvas, QWheelEvent(AT, AT, *deltas, *state))


def test_two_fingers_pan_and_with_ctrl_zoom(canvas):
    origin, zoom = canvas.viewport.origin, canvas.viewport.zoom
    swipe(canvas, PLAIN)
    assert (canvas.viewport.origin - origin).toTuple() == pytest.approx((10, 25))
    assert canvas.viewport.zoom == zoom
    swipe(canvas, CTRL)
    assert canvas.viewport.zoom > zoom


def test_a_pinch_zooms_about_the_fingers(canvas):
    under, zoom = canvas.viewport.to_picture(AT), canvas.viewport.zoom
    kind = Qt.NativeGestureType.ZoomNativeGesture
    device = QPointingDevice.primaryPointingDevice()
    pinch = QNativeGestureEvent(kind, device, 2, AT, AT, AT, 0.25, QPointF())
    QApplication.sendEvent(canvas, pinch)
    assert canvas.viewport.zoom == pytest.approx(1.25 * zoom)
    assert canvas.viewport.to_picture(AT) == pytest.approx(under)


def test_the_usual_type_of_a_mac_is_no_presentation(painted):
    painted.restore()
    curves = painted.workspace.curves
    width = curves.pen(1).widthF()
    curves.setFont(QFont(curves.font().family(), 13))
    assert curves.pen(1).widthF() == width


@pytest.mark.parametrize(
    "hint, on_a_mac",
    [
        ("Restore (Ctrl+Return)", "Restore (⌘Return)"),
        ("With Ctrl it erases; Ctrl+click a run", "With ⌘ it erases; ⌘+click a run"),
        ("Ctrl+M hides, F11 presents, F1 helps", "⇧⌘M hides, ⇧⌘F presents, F1 helps"),
        ("Alt+1. Alternatively", "⌥1. Alternatively"),
    ],
)
def test_hints_name_this_keyboards_keys(monkeypatch, hint, on_a_mac):
    for is_mac, expected in ((False, hint), (True, on_a_mac)):
        monkeypatch.setattr(keys, "IS_MAC", is_mac)
        assert keys.in_words(hint) == expected


def test_on_a_mac_no_key_is_the_systems_or_has_two_meanings(monkeypatch, user):
    monkeypatch.setattr(keys, "IS_MAC", True)
    user.quit()
    user.start()
    taken = [
        key.toString()
        for name, action in user.window.menus.actions.items()
        if name != "Save Result"  # it shares its key with Save Picture, by turns
        for key in action.shortcuts()
    ]
    assert len(set(taken)) == len(taken) and "Ctrl+Shift+M" in taken
    assert not {"F11", "Ctrl+M", "Ctrl+H", "Ctrl+Space"} & set(taken)


def test_files_that_are_dropped_on_the_icon_come_together():
    # A process has one application, and that of the tests is Qt's own.
    program = """
from PySide6.QtGui import QFileOpenEvent
from kzgui.shell.startup import Application
made = Application([])
made.files_dropped.connect(lambda paths: (print(*paths), made.quit()))
for name in ("a.png", "b.png"):
    made.sendEvent(made, QFileOpenEvent(name))
made.exec()
"""
    words = [sys.executable, "-c", program]
    assert subprocess.check_output(words, timeout=120).split() == [b"a.png", b"b.png"]


def test_a_folders_name_stays_text_in_a_command_for_windows():
    words = ["kz", r"C:\R&D\a.npy", r"C:\My (old)\b.npy", "--lam", "1e-05"]
    expected = r'kz "C:\R&D\a.npy" "C:\My (old)\b.npy" --lam 1e-05'
    assert reproduce._for_cmd(words) == expected


def test_a_film_that_cannot_be_written_is_not_drawn_first(painted, monkeypatch):
    painted.restore()
    monkeypatch.setitem(sys.modules, "av", None)
    painted.choose("run.mp4")
    painted.window.menus.actions["Export Animation"].trigger()
    assert "need the package av" in painted.message
