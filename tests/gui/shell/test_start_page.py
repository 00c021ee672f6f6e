"""The two ways in from the start page, and the arrangement that a picture opens in."""

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QAbstractButton

import kzengine as kz
from kzgui.model.samples import PHOTO_SAMPLES
from kzgui.workspaces.lessons import LESSONS

fresh = pytest.mark.parametrize("arrangement", [None])


def in_study(user):
    workspace = user.workspace
    assert workspace.parameters.isVisible() == workspace.docks.is_for_study
    assert workspace.timeline.isVisible() == workspace.docks.is_for_study
    return workspace.docks.is_for_study


def buttons(user):
    found = user.window.pages.start_page.findChildren(QAbstractButton)
    return {button.text() for button in found if button.isVisible()}


@fresh
def test_a_first_photo_opens_in_simple_and_later_ones_as_the_last(user, grey):
    user.open(grey)
    assert not in_study(user)
    user.press("Study")
    user.quit()
    user.start()
    user.open(grey)
    assert in_study(user)


@fresh
def test_a_first_photo_that_is_dropped_opens_in_simple(user, grey):
    kz.write(user.folder / "photo.png", grey)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(user.folder / "photo.png")])
    state = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *state))
    user.until(lambda: user.workspace)
    assert not in_study(user)


def test_the_way_to_repair_leads_to_simple_even_after_study(user, grey):
    user.open(grey, "R&D.png")
    tasks = []
    for text in ("Open a Picture…", "R&&D.png", *PHOTO_SAMPLES):
        user.press("Study")
        user.menu("Close", "R&D.png")
        user.press(text)
        assert not in_study(user), text
        tasks.append(user.document.task.name)
    assert tasks[2:] == ["inpaint", "inpaint", "deblur", "denoise"]


@fresh
@pytest.mark.parametrize("text", ["On a Sample", "On Your Picture…"])
def test_the_way_to_watch_leads_to_study(user, grey, text):
    kz.write(user.folder / "photo.png", grey)
    user.choose("photo.png")
    user.press(text)
    assert in_study(user) and "curves" in vars(user.workspace)
    user.until(user.workspace.curves.isVisible)
    assert user.window.menus.actions["Study"].isChecked()


@fresh
def test_a_cancelled_dialog_leaves_the_arrangement_alone(user, grey):
    user.press("On Your Picture…")
    user.open(grey)
    assert not in_study(user)


@fresh
def test_lessons_and_own_data_are_behind_the_way_to_watch(user):
    user.window.resize(1280, 680)
    fold = "Lessons and your own data"
    ways = {"Open a Picture…", *PHOTO_SAMPLES, "On a Sample", "On Your Picture…"}
    assert buttons(user) == {*ways, fold}
    user.press(fold)
    assert {*LESSONS.values(), "Checkerboard", "Solve A X = B…"} < buttons(user)
    user.press("Checkerboard")
    assert in_study(user) and user.window.size().toTuple() == (1280, 680)


def test_a_recent_file_that_is_gone_says_so(user, grey):
    user.open(grey)
    user.menu("Close")
    (user.folder / "picture.png").unlink()
    user.press("picture.png")
    assert user.workspace is None and "picture.png" in user.message.lower()
