"""Getting pictures in, and never losing work."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMessageBox

import kzengine as kz
from kzengine import cli
from kzgui.shell import dialogs
from kzgui.shell.commands.saving import recent_files
from kzgui.widgets.canvas.display import from_qimage, to_qimage


def test_dropped_files_open_as_frames(user, grey):
    for number in (10, 2):
        kz.write(user.folder / f"{number}.png", grey // number)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in user.folder.glob("*.png")])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *buttons)
    )
    user.until(lambda: user.workspace)
    assert_array_equal(user.workspace.document.pixels[..., 0], [grey // 2, grey // 10])


def test_paste_and_copy(user, colour):
    QGuiApplication.clipboard().setImage(to_qimage(colour))
    user.keys("Ctrl+V")
    user.until(lambda: user.workspace)
    assert_array_equal(user.workspace.document.pixels[0], colour)
    user.drag((20, 20))
    user.keys("Ctrl+C")  # while it heals
    user.until(
        lambda: (from_qimage(QGuiApplication.clipboard().image()) != colour).any()
    )
    assert_array_equal(
        from_qimage(QGuiApplication.clipboard().image()), user.document.pixels[0]
    )
    QGuiApplication.clipboard().clear()


def test_a_bad_file_is_named_and_the_work_stays(painted):
    (painted.folder / "a&b.png").write_text("no picture")
    painted.menu("Open", "a&b.png")
    assert "a&b.png" in painted.message and painted.mask.any()


def test_an_ambiguous_file_asks(user, monkeypatch):
    np.savez(user.folder / "two.npz", one=np.ones((9, 9)), two=np.full((9, 9), 2))
    monkeypatch.setattr(
        dialogs, "pick", lambda parent, question, options, editable: options[1]
    )
    user.menu("Open", "two.npz")
    assert (user.workspace.document.pixels == 2).all()


def test_a_project_reopens_as_it_was_left_and_kz_run_repeats_it(painted, grey):
    painted.workspace.parameters.set("lam", 2)
    run = painted.restore()
    painted.drag((20, 100), (40, 110))
    mask = painted.mask
    folder = painted.folder
    painted.menu("Save Project", "work.kzproj")
    painted.open(grey)
    painted.menu("Open", "work.kzproj")
    workspace = painted.workspace
    assert (
        not painted.questions
        and workspace.study.settings.lam == 2
        and workspace.study.shown.history == run.history
    )
    assert_array_equal(workspace.document.draft.marks.dense(), mask)
    assert_array_equal(workspace.document.pixels, run.picture().flatten())
    assert (
        cli.main(["run", str(folder / "work.kzproj"), "-o", str(folder / "again.png")])
        == 0
    )
    assert_array_equal(kz.read(folder / "again.png").pixels, run.picture().flatten())


def test_closing_asks_first_and_a_failed_save_keeps_the_window(painted):
    painted.answer = "Cancel"
    assert not painted.window.close()
    painted.answer = "Save Project"
    painted.choose("nowhere/work.kzproj")
    painted.window.close()
    painted.wait()
    assert painted.window.isVisible() and "annot write" in painted.message
    painted.choose("work.kzproj")
    painted.window.close()
    painted.until(painted.window.isHidden)
    assert (painted.folder / "work.kzproj").exists()


def test_work_is_offered_back_after_a_crash(painted):
    mask, folder = (
        painted.mask,
        painted.folder / "data" / "recovery",
    )
    painted.until(lambda: [*folder.glob("[!.]*.kzproj")])
    painted.window.opener.offer_recovery()
    assert not painted.message  # its window is still alive
    left_behind = next(folder.glob("*.kzproj")).read_bytes()
    painted.quit()
    assert not [*folder.iterdir()]
    (folder / "crashed.kzproj").write_bytes(left_behind)
    painted.start()
    painted.window.opener.offer_recovery()
    painted.click(painted.window.pages.notice.buttons[0])
    painted.wait()
    assert_array_equal(painted.mask, mask)
    assert painted.editor.unsaved


def test_a_fault_shows_its_details_and_the_window_lives_on(painted):
    dialogs.show_fault(painted.window, KeyError("something odd"))
    box = painted.window.findChild(QMessageBox, "fault")
    assert "something odd" in box.detailedText()
    box.close()
    assert painted.restore().stop_reason == "finished"


def test_it_remembers_layout_recent_files_and_the_folder(painted):
    painted.click(painted.workspace.parameters.more)
    painted.quit()
    painted.start()
    assert (
        painted.window.pages.home.parameters.more.isChecked()
        and dialogs._folder() == painted.folder
    )
    assert recent_files() == [str(painted.folder / "picture.png")]


@pytest.mark.parametrize("lesson", ["inpaint", "sparse"])
def test_a_lesson_never_costs_the_users_own_work(painted, lesson):
    run, mask = painted.restore(), painted.mask
    painted.window.pages.open_lesson(lesson)
    painted.menu("Leave the Lesson")
    assert painted.workspace.study.shown is run and not painted.questions
    assert_array_equal(painted.mask, mask)
