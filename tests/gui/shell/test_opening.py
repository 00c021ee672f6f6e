"""Opening, dropping and pasting pictures, and recovering work after a crash."""

import numpy as np
from numpy.testing import assert_array_equal
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication

import kzengine as kz
from kzgui.shell import dialogs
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


def test_pasting_an_empty_clipboard_says_so(user):
    QGuiApplication.clipboard().clear()
    user.keys("Ctrl+V")
    assert "holds no picture" in user.message
