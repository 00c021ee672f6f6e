"""Turning a lesson's pages, changing its settings, and fitting its text."""

import numpy as np
import pytest
from PySide6.QtCore import QRect
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QPushButton, QScrollArea

from kzgui.widgets.canvas.view import Canvas
from kzgui.workspaces.lessons import LESSONS


def test_a_lessons_controls_follow_its_run_and_run_it_again(user):
    user.window.pages.open_lesson("projections")
    workspace = user.workspace
    workspace.set_pace(None)
    user.wait()
    user.window.pages.lesson.turn_to(3)
    workspace.set_pace(None)
    user.wait()
    user.until(lambda: workspace.parameters.sequence.currentData() == "greedy")
    user.menu("Results Side by Side")
    assert len(user.window.findChild(QDialog).findChildren(Canvas)) == 2
    for stepsize in (0.5, 0.7):
        user.type(workspace.parameters.numbers["stepsize"].box, str(stepsize))
        user.until(
            lambda value=stepsize: workspace.study.shown.job.settings.stepsize == value
        )
    assert len(workspace.study.runs) == 3


def test_page_down_goes_through_the_lessons_and_the_buttons_stay(user):
    pages = user.window.pages
    pages.open_lesson("projections")
    lesson = pages.lesson
    opening = lesson.workspace.study.shown
    QApplication.processEvents()
    place = lesson.next.geometry()
    user.keys("PgDown")
    assert "With λ above 0" in lesson.view.toPlainText()
    assert lesson.workspace.study.runs == [opening]
    user.keys("PgDown")
    assert len(lesson.workspace.study.runs) == 2
    user.keys("PgUp")
    (again,) = lesson.workspace.study.runs
    assert np.array_equal(again.job.a, opening.job.a)
    for _ in range(4):
        assert pages.lesson is lesson and lesson.next.geometry() == place
        user.keys("PgDown")
        QApplication.processEvents()
    assert pages.lesson.title == LESSONS["sparse"]


def test_a_lesson_with_a_picture_runs_again_too(user):
    user.window.pages.open_lesson("inpaint")
    workspace = user.workspace
    workspace.set_pace(None)
    user.wait()
    for stepsize in (0.5, 0.7):
        user.type(workspace.parameters.numbers["stepsize"].box, str(stepsize))
        user.until(
            lambda value=stepsize: workspace.study.shown.job.settings.stepsize == value
        )
    user.wait()
    assert len(workspace.study.runs) == 2


@pytest.mark.parametrize("size", [(1280, 720), (1440, 900)])
def test_no_lesson_cuts_its_text_in_presentation_type(user, size):
    usual = QApplication.font()
    QApplication.setFont(QFont(usual.family(), 14))
    try:
        for name in LESSONS:
            user.window.pages.open_lesson(name)
            user.window.resize(*size)
            page = user.window.pages.lesson
            workspace = page.workspace
            user.until(
                lambda page=page: (
                    page.view.formulas and page.workspace.study.shown.history
                )
            )
            workspace.stop()
            user.wait()
            assert user.window.size().toTuple() == size, name
            centre = workspace.centre
            assert centre.width() * centre.height() >= size[0] * size[1] / 2, name
            room = page.view.maximumViewportSize()
            for shown in page.pages:
                page.view.show_page(shown)
                written = page.view.document()
                assert written.idealWidth() <= room.width() + 1, shown
                assert written.size().height() <= room.height(), shown
            for text in (*page.findChildren(QLabel), *page.findChildren(QPushButton)):
                if (
                    text.isVisible()
                    and text.text()
                    and not getattr(text, "wordWrap", bool)()
                ):
                    assert (
                        text.fontMetrics().horizontalAdvance(text.text())
                        <= text.width()
                    ), (name, text.text())
            for area in page.findChildren(QScrollArea):
                assert (
                    not area.isVisible()
                    or area.widget().width() <= area.viewport().width()
                ), name
            for box in (workspace.timeline.pace, workspace.timeline.against):
                assert box.width() >= box.sizeHint().width(), name
            titles = [
                QRect(pane.titleLabel.item.sceneBoundingRect().toRect())
                for pane in workspace.curves.panes
            ]
            assert not titles[0].intersects(titles[1]), name
    finally:
        QApplication.setFont(usual)
