"""Getting pictures in, and never losing work."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMessageBox

import kzengine as kz
from kzengine import cli
from kzgui import dialogs
from kzgui.canvas.display import from_qimage, to_qimage

Buttons = QMessageBox.StandardButton


def test_dropped_files_open_as_frames(user, grey):
    for number in (10, 2):
        kz.write(user.folder / f"{number}.png", grey // number)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in user.folder.glob("*.png")])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *buttons))
    user.until(lambda: user.desk)
    assert_array_equal(user.desk.document.pixels[..., 0], [grey // 2, grey // 10])


def test_paste_and_copy(user, colour):
    QGuiApplication.clipboard().setImage(to_qimage(colour))
    user.keys("Ctrl+V")
    user.until(lambda: user.desk)
    assert_array_equal(user.desk.document.pixels[0], colour)
    user.drag((20, 20))
    run = user.restore()
    user.keys("Ctrl+C")
    assert_array_equal(from_qimage(QGuiApplication.clipboard().image()), run.answer[0])
    QGuiApplication.clipboard().clear()


def test_a_bad_file_is_named_and_the_work_stays(painted):
    (painted.folder / "a&b.png").write_text("no picture")
    painted.menu("Open", "a&b.png")
    assert "a&b.png" in painted.message and painted.desk.document.mask.any()


def test_an_ambiguous_file_asks(user, monkeypatch):
    np.savez(user.folder / "two.npz", one=np.ones((9, 9)), two=np.full((9, 9), 2))
    monkeypatch.setattr(dialogs, "pick", lambda parent, question, options, editable: options[1])
    user.menu("Open", "two.npz")
    assert (user.desk.document.pixels == 2).all()


def test_a_project_reopens_as_it_was_left_and_kz_run_repeats_it(painted, grey):
    painted.desk.parameters.set("lam", 2)
    run, mask, folder = painted.restore(), painted.desk.document.mask.copy(), painted.folder
    painted.menu("Save Project", "work.kzproj")
    painted.open(grey)
    painted.menu("Open", "work.kzproj")
    desk = painted.desk
    assert not painted.questions and desk.parameters.settings.lam == 2 and desk.bench.shown.history == run.history
    assert_array_equal(desk.document.mask, mask)
    assert_array_equal(desk.result, run.answer)
    assert cli.main(["run", str(folder / "work.kzproj"), "-o", str(folder / "again.png")]) == 0
    assert_array_equal(kz.read(folder / "again.png").pixels, run.answer)


def test_closing_asks_first_and_a_failed_save_keeps_the_window(painted):
    painted.answer = Buttons.Cancel
    assert not painted.window.close()
    painted.answer = Buttons.Save
    painted.choose("nowhere/work.kzproj")
    painted.window.close()
    painted.wait()
    assert painted.window.isVisible() and "annot write" in painted.message
    painted.choose("work.kzproj")
    painted.window.close()
    painted.until(painted.window.isHidden)
    assert (painted.folder / "work.kzproj").exists()


def test_work_is_offered_back_after_a_crash(painted):
    mask, folder = painted.desk.document.mask.copy(), painted.folder / "data" / "recovery"
    painted.until(lambda: [*folder.glob("[!.]*.kzproj")])
    painted.window.recovery.offer()
    assert not painted.message  # its window is still alive
    left_behind = next(folder.glob("*.kzproj")).read_bytes()
    painted.quit()
    assert not [*folder.iterdir()]
    (folder / "crashed.kzproj").write_bytes(left_behind)
    painted.start()
    painted.window.recovery.offer()
    painted.click(painted.window.notice.button)
    painted.wait()
    assert_array_equal(painted.desk.document.mask, mask)
    assert painted.desk.unsaved


def test_a_fault_shows_its_details_and_the_window_lives_on(painted):
    dialogs.show_fault(painted.window, KeyError("something odd"))
    box = painted.window.findChild(QMessageBox, "fault")
    assert "something odd" in box.detailedText()
    box.close()
    assert painted.restore().stop_reason == "finished"


def test_it_remembers_layout_recent_files_and_the_folder(painted):
    painted.click(painted.desk.parameters.more)
    painted.quit()
    painted.start()
    assert painted.window.home.parameters.more.isChecked() and dialogs._folder() == painted.folder
    assert painted.window.files.recent() == [str(painted.folder / "picture.png")]


@pytest.mark.parametrize("lesson", ["inpaint", "sparse"])
def test_a_lesson_never_costs_the_users_own_work(painted, lesson):
    run, mask = painted.restore(), painted.desk.document.mask.copy()
    painted.window.open_lesson(lesson)
    painted.menu("Leave the Lesson")
    assert painted.desk.bench.shown is run and not painted.questions
    assert_array_equal(painted.desk.document.mask, mask)
