"""What the whole window shows in Simple, on a small screen."""

import re

import numpy as np
import pytest
from PySide6 import QtWidgets as W
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage, pictures

SOLVER_WORDS = re.compile(
    r"λ|\b(solver?|step(s|size)?|batch|sequence|residual|iterat\w+|relerr|bregman|"
    r"kaczmarz|sweep|curves|plots|converge\w*|diverge\w*|simulate|pause|ssim|db)\b",
    re.IGNORECASE,
)
SIZE = 1280, 690  # what a title bar leaves of a screen of 1280 x 720


@pytest.fixture
def arrangement():
    return None


@pytest.fixture(autouse=True)
def small_screen(user):
    user.window.resize(*SIZE)


def menu_texts(menu):
    for action in menu.actions():
        if action.isVisible():
            yield from (action.iconText(), action.toolTip())
            # The samples and the recent files go by their own names.
            if (inner := action.menu()) and not action.iconText().startswith("Open"):
                inner.aboutToShow.emit()
                yield from menu_texts(inner)


def solver_words(user):
    """Return the texts in view, tooltips and menus included, that have a solver's word."""
    user.window.status.refresh()
    texts = [*menu_texts(user.window.menuBar())]
    for widget in user.window.findChildren(W.QWidget):
        if widget.isVisible():
            texts += [widget.toolTip(), widget.accessibleName()]
            if isinstance(widget, W.QLabel | W.QAbstractButton):
                texts.append(widget.text())
            elif isinstance(widget, W.QListWidget):
                texts += [widget.item(row).text() for row in range(widget.count())]
    return [*filter(SOLVER_WORDS.search, texts)]


def assert_is_simple(user):
    """No solver's word is in view, and all of each of the task's controls is."""
    QTest.qWait(50)
    workspace = user.workspace
    assert solver_words(user) == []
    assert user.window.size().toTuple() == SIZE
    area = workspace.docks.panels["Task"].findChild(W.QScrollArea)
    assert area.verticalScrollBar().maximum() == 0
    assert area.widget().width() <= area.viewport().width()
    for listed in area.findChildren(W.QListWidget):
        for row in range(listed.count() * listed.isVisible()):
            cell = listed.visualItemRect(listed.item(row))
            assert listed.viewport().rect().contains(cell)
    for control in (workspace.primary, *workspace.toolbox.findChildren(W.QToolButton)):
        if control.isVisible():
            assert control.visibleRegion().boundingRect() == control.rect()
            assert control.accessibleName() != "More"


def test_the_picture_gets_the_room(user):
    user.press("Scratched photo")
    canvas = user.workspace.canvas
    assert canvas.width() * canvas.height() > 0.6 * SIZE[0] * SIZE[1]


def test_study_has_the_words_that_simple_leaves_out(user, grey):
    user.open(grey)
    user.press("Study")
    assert {"Simulate Damage", "Single Step", "Stepsize"} <= {*solver_words(user)}
    user.press("Simple")
    assert_is_simple(user)


def test_repairing_with_many_fills(user, dusty):
    user.open(dusty)
    user.press("Find Dust and Scratches")
    assert user.message
    assert_is_simple(user)
    user.restore()
    user.heal((60, 60), (70, 70))
    for _ in range(9):
        user.press("Try Another Fill")
    user.keys("W")
    assert user.workspace.inpaint_panel.fills.choices.count() == 10
    assert_is_simple(user)


def test_deblurring_with_its_candidates_and_cropping(user):
    kernel = ParametricBlur("motion", 11, 30).kernel()
    user.open(damage.blurred(pictures.photo("camera", 2), kernel)[0])
    user.click_tab("Deblur")
    assert_is_simple(user)
    user.restore()
    panel = user.workspace.deblur_panel
    assert user.message and panel.candidates.count() == 4
    assert panel.blur.angle.isVisible()
    user.type(panel.strength.box, "70")
    user.wait()
    assert_is_simple(user)
    user.workspace.canvas.setFocus()
    user.keys("K")
    assert_is_simple(user)
    crop = user.workspace.crop.button
    assert crop.visibleRegion().boundingRect() == crop.rect()


def test_denoising_while_it_runs_and_after(user):
    user.press("Noisy photo")
    user.restore()
    assert_is_simple(user)
    assert user.window.status.text.text().startswith("Done in")
    user.start_long_run()
    assert_is_simple(user)
    assert user.window.status.text.text().startswith("Restoring")
    user.press("Stop")
    assert_is_simple(user)
    assert user.window.status.text.text().startswith("Stopped")


def test_a_run_that_is_paused_and_slowed_in_study_ends_in_simple(user):
    user.press("On a Sample")
    workspace = user.workspace
    workspace.set_pace(1)
    workspace.set_diagnostic("residual")
    user.keys("F10")
    user.until(lambda: workspace.controller.active.iteration)
    user.press("Simple")
    assert (
        workspace.study.shown.stop_reason
        and workspace.timeline.pace.currentData() is None
    )
    assert_is_simple(user)


@pytest.mark.parametrize("setting", [("batch", 10**6), ("stepsize", 1e6)])
def test_settings_from_study_bring_no_solver_words(user, grey, setting):
    user.open(damage.noisy(grey[None, ..., None], 0.01)[0])
    user.click_tab("Deblur")
    user.set_blur(ParametricBlur("disk", 2))
    user.workspace.parameters.set(*setting)
    run = user.restore()
    assert run.stop_reason == "diverged" or SOLVER_WORDS.search(" ".join(run.notes))
    assert_is_simple(user)
    if run.stop_reason == "diverged":
        user.press("Use Automatic Settings")
        assert user.restore().stop_reason == "finished"


@pytest.mark.parametrize("own_layout", [False, True])
def test_the_timeline_stays_away_after_a_restart(user, grey, own_layout):
    user.open(grey)
    user.press("Study")
    user.press("Simple")
    if own_layout:
        docks = user.workspace.docks
        edge = docks.panels["Task"].geometry().topLeft() + QPoint(-2, 100)
        user.drag_on(docks, edge, edge - QPoint(30, 0), edge - QPoint(60, 0))
        assert not isinstance(docks.saved(), str)
    user.quit()
    user.start()
    user.open(grey)
    assert not user.workspace.timeline.isVisible() and solver_words(user) == []


@pytest.mark.parametrize("button", ["Simple", "Study"])
def test_no_banner_covers_the_picture(user, grey, button):
    user.open(grey)
    user.press(button)
    canvas = user.workspace.canvas
    remedies = [(f"A remedy with the number {at}", print) for at in range(4)]
    for banner in (user.workspace.banner, user.window.pages.notice):
        banner.tell("A long message. " * 20 + "/path" * 60, *remedies)
        QTest.qWait(50)
        assert user.window.size().toTuple() == SIZE
        assert banner.text.height() >= banner.text.heightForWidth(banner.text.width())
        assert not user.place_of(banner).intersects(user.place_of(canvas))
        assert canvas.in_view().size == grey.shape


def test_a_banner_in_mid_stroke_does_not_move_the_picture(user, grey):
    user.open(grey)
    user.stop_healing()
    canvas, left = user.workspace.canvas, Qt.MouseButton.LeftButton
    start, end = (
        canvas.mapTo(user.window, canvas.viewport.to_screen((x, 100.5)).toPoint())
        for x in (20, 140)
    )
    zoom = canvas.viewport.zoom
    QTest.mousePress(canvas, left, pos=canvas.mapFrom(user.window, start))
    user.workspace.banner.tell("A remark")
    QTest.qWait(50)
    QTest.mouseMove(canvas, canvas.mapFrom(user.window, end))
    QTest.mouseRelease(canvas, left, pos=canvas.mapFrom(user.window, end))
    rows, columns = np.nonzero(user.mask[0])
    assert (rows.min(), rows.max()) == (99, 101) and columns.max() == pytest.approx(
        140, abs=1
    )
    assert canvas.viewport.zoom < zoom and canvas.in_view().size == grey.shape
