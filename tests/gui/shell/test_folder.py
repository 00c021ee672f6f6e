"""Process a Folder."""

import html
import os
import threading

import numpy as np
import pytest
from cases import blur, psnr
from numpy.testing import assert_array_equal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QProgressDialog, QPushButton
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.document import folder
from kzgui.shell import dialogs


@pytest.fixture
def folders(user, monkeypatch):
    """The folder to process and that for the results, which the dialogs will give."""
    made = [user.folder / name for name in ("in", "out")]
    for one in made:
        one.mkdir()
    answers = iter(map(str, made))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: next(answers))
    return made


@pytest.fixture
def denoised(user, dusty):
    user.open(dusty)
    user.heal((20, 20), (30, 30))
    user.click_tab("Denoise")
    user.type(user.workspace.panels["denoise"].strength.box, "75")
    user.restore()
    return user


def test_the_steps_are_shown_and_failures_are_listed(denoised, dusty, folders, fill_in):
    kz.write(folders[0] / "good.png", dusty.T)
    # Windows allows no < in a name.
    name = "&lt;bad.png" if os.name == "nt" else "<b>bad.png"
    (folders[0] / name).write_bytes(b"no picture")
    told = {}
    fill_in(lambda fields: told.update({k: v.text() for k, v in fields.items()}))
    denoised.menu("Process a Folder")
    assert told["Steps"] == "1. Denoise (fast, λ 4): noise measured anew in each"
    assert "2 pictures" in told["From"] and "Repair" in told["Left out"]
    result = kz.read(folders[1] / "good.png").pixels.squeeze()
    assert_array_equal(result, kz.denoise(dusty.T, lam=4).image)
    assert html.escape(name) in denoised.window.findChild(QMessageBox).text()


def test_nothing_is_done_if_the_steps_are_declined(
    denoised, dusty, folders, monkeypatch
):
    kz.write(folders[0] / "good.png", dusty)
    monkeypatch.setattr(dialogs, "form", lambda *_: False)
    denoised.menu("Process a Folder")
    assert not [*folders[1].iterdir()]


def test_it_shows_its_progress_and_stops(
    denoised, dusty, folders, fill_in, monkeypatch
):
    kz.write(folders[0] / "scan.png", np.stack([dusty] * 3), frames=True)
    may_read = threading.Semaphore(1)
    monkeypatch.setattr(
        folder, "read", lambda path: may_read.acquire() and kz.read(path)
    )
    fill_in(lambda fields: None)
    window = denoised.window
    window.menus.actions["Process a Folder"].trigger()
    denoised.until(lambda: window.findChild(QProgressDialog))
    progress = window.findChild(QProgressDialog)
    denoised.until(lambda: progress.labelText() == "scan_002.png, 2 of 3")
    assert not window.menus.actions["Process a Folder"].isEnabled()
    denoised.click(progress.findChild(QPushButton))
    may_read.release(2)
    denoised.wait()
    assert [path.name for path in folders[1].iterdir()] == ["scan_001.png"]
    assert "Stopped. Saved 1 picture" in denoised.message


def test_a_second_best_blur_is_not_forced_on_other_pictures(user, folders, fill_in):
    truth = data.camera()[60:316, 130:386]
    user.open(blur(data.astronaut(), 0, ParametricBlur("disk", 4).kernel()))
    user.click_tab("Deblur")
    best = user.restore().job.blur
    offered = user.workspace.panels["deblur"].candidates
    assert offered.item(0).text().startswith("Defocus") and offered.currentRow() == 0
    user.click_row(offered, 1)
    assert user.restore().job.blur != best
    streaked = blur(truth, 1, ParametricBlur("motion", 13, 70).kernel())
    kz.write(folders[0] / "other.png", streaked)
    fill_in(lambda fields: None)
    user.menu("Process a Folder")
    result = kz.read(folders[1] / "other.png").pixels.squeeze()
    assert psnr(result, truth) > psnr(streaked, truth) + 3


def test_a_blur_that_was_set_on_a_rotated_picture_keeps_its_direction(
    user, grey, folders, fill_in
):
    streaked = blur(grey, 1, ParametricBlur("motion", 11, 20).kernel())
    kz.write(folders[0] / "same.png", streaked)
    user.open(streaked)
    user.menu("Rotate Left")
    user.click_tab("Deblur")
    user.set_blur(ParametricBlur("motion", 11, 110))
    fill_in(lambda fields: None)
    user.menu("Process a Folder")
    user.until((folders[1] / "same.png").exists)
    result = kz.read(folders[1] / "same.png").pixels.squeeze()
    assert psnr(result, grey) > psnr(streaked, grey) + 3
