"""The plots follow the window's size and font."""

from PySide6.QtGui import QFont


def test_the_plots_follow_a_narrower_window(painted):
    painted.restore()
    painted.window.resize(900, 700)
    curves = painted.workspace.curves
    painted.until(lambda: curves.width() < 700)
    assert curves.panes[1].sceneBoundingRect().right() <= curves.width()


def test_the_default_font_of_a_mac_is_not_taken_for_presentation_mode(painted):
    painted.restore()
    curves = painted.workspace.curves
    width = curves.pen(1).widthF()
    curves.setFont(QFont(curves.font().family(), 13))
    assert curves.pen(1).widthF() == width
