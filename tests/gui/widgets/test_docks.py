"""The Study and Simple arrangements, and the layouts that are remembered."""

import pytest
from PySide6.QtCore import QPoint, QSettings


def test_the_simple_view_gives_the_picture_the_room_and_is_remembered(user, grey):
    user.open(grey)
    height = user.workspace.canvas.height()
    assert user.workspace.parameters.isVisible() and user.workspace.curves.isVisible()
    user.menu("Simple")
    user.until(lambda: user.workspace.canvas.height() > height + 150)
    user.quit()
    user.start()
    user.open(grey)
    assert (
        user.workspace.primary.isVisible() and not user.workspace.parameters.isVisible()
    )


def test_a_layout_of_the_users_own_is_remembered(user, grey):
    user.open(grey)
    docks, plots = user.workspace.docks, user.workspace.docks.panels["Plots"]
    edge = plots.geometry().topRight() + QPoint(2, 100)
    user.drag_on(docks, edge, edge - QPoint(60, 0), edge - QPoint(120, 0))
    width = plots.width()
    assert width < edge.x() - 100
    user.quit()
    user.start()
    user.open(grey)
    assert user.workspace.docks.panels["Plots"].width() == pytest.approx(width, abs=8)


def test_a_layout_from_before_the_table_keeps_its_kind(user, grey):
    user.open(grey)
    user.menu("Simple")
    unversioned = user.workspace.docks.saveState()
    user.quit()
    QSettings().setValue("docks", unversioned)
    user.start()
    user.open(grey)
    assert user.workspace.primary.isVisible() and not user.workspace.docks.is_for_study
