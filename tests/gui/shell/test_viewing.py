"""Presentation mode, and the guide."""

import numpy as np
from PySide6.QtWidgets import QApplication, QDialog, QTextBrowser


def test_presentation_mode_enlarges_type_and_curves(painted):
    run, plots = painted.restore(), painted.workspace.curves

    def sizes():
        return np.array(
            [
                plots.font().pointSizeF(),
                plots.lines[run, "bregman"].opts["pen"].widthF(),
            ]
        )

    usual = sizes()
    painted.keys("F11")
    QApplication.processEvents()
    assert painted.window.isFullScreen() and (sizes() > usual).all()
    painted.menu("Stop")
    QApplication.processEvents()
    assert not painted.window.isFullScreen() and (sizes() == usual).all()


def test_a_lesson_opened_while_presenting_is_large_too(user):
    user.keys("F11")
    user.window.pages.open_lesson("projections")
    user.wait()
    sizes = {
        widget.font().pointSizeF()
        for widget in (
            user.workspace.curves,
            user.workspace.scene,
            user.workspace.parameters,
        )
    }
    assert sizes == {user.window.font().pointSizeF()} and user.workspace.scene.large
    assert user.window.minimumSizeHint().width() <= 1366
    user.keys("F11")
    user.until(lambda: not user.workspace.scene.large)


def test_the_guide_opens(user):
    user.menu("Guide")
    page = user.window.findChild(QDialog).findChild(QTextBrowser)
    assert "Remove an object" in page.toPlainText()
    assert "Ctrl+[" in page.toPlainText() and "](" not in page.toPlainText()
