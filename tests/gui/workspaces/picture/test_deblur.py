"""The Deblur tab: estimating the PSF, setting it by hand, and the tab's settings."""

import threading

import numpy as np
import pytest
import scipy
from cases import blur
from picture_cases import DISK
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage
from kzgui.workspaces.picture import deblur


def test_restore_estimates_an_unknown_blur_first_and_sets_its_slider(user):
    user.open(
        damage.blurred(
            data.camera()[None, ..., None], ParametricBlur("disk", 5).kernel()
        )[0]
    )
    user.workspace.tabs.setCurrentIndex(1)
    assert user.restore().stop_reason == "finished" and "defocus" in user.message
    assert user.workspace.panels["deblur"].blur.size_slider.value == pytest.approx(
        5, rel=0.1
    )


def test_an_estimate_can_be_stopped_and_a_flat_picture_gets_a_message(user):
    user.open(data.camera())
    user.workspace.tabs.setCurrentIndex(1)
    user.click(user.workspace.panels["deblur"].blur.estimate)
    user.keys("Esc")
    user.wait()
    assert user.workspace.document.draft.blur is None
    user.open(np.zeros((80, 80), np.uint8))
    user.workspace.tabs.setCurrentIndex(1)
    assert user.restore() is None and "too flat" in user.message


def test_no_other_task_runs_when_the_estimate_comes_back(user, monkeypatch):
    may_end = threading.Event()
    find_blur = deblur.find_blur
    monkeypatch.setattr(
        deblur, "find_blur", lambda *a: may_end.wait() and find_blur(*a)
    )
    user.open(blur(data.camera()[60:316, 130:386], 1, DISK.kernel()))
    user.click_tab("Deblur")
    user.click(user.workspace.primary)
    user.click_tab("Denoise")
    may_end.set()
    user.wait()
    assert not user.document.edits and "defocus" in user.message
    user.click_tab("Deblur")
    assert user.restore().job.blur.kind == "disk"


def test_an_estimate_that_finds_no_blur_offers_other_ways(user):
    sharp = data.camera()[60:316, 130:386]
    mostly_sharp = np.hstack([sharp, sharp, blur(sharp, 1, DISK.kernel())])
    user.open(mostly_sharp)
    user.click_tab("Deblur")
    assert user.restore() is None and "No blur was found" in user.message
    guess, edges, *_ = user.workspace.banner.buttons
    assert guess.text() == "Preview the Best Guess"
    user.click(edges)
    user.drag((515, 5), (765, 250))
    user.wait()
    assert "Found" in user.message and user.document.draft.region is None
    user.restore()
    assert (user.document.pixels[0, :, :256, 0] != sharp).mean() > 0.5


def test_a_blur_by_streak_by_slider_by_point_of_light_and_by_file(user):
    kernel = np.array([[0, 1, 2], [0, 4, 0], [1, 2, 0]])
    user.open(np.uint8(np.pad(60 * kernel, 40)))
    workspace = user.workspace
    workspace.tabs.setCurrentIndex(1)
    user.keys("S")
    user.drag((10, 40), (26, 28))
    assert (
        workspace.document.draft.blur.size,
        workspace.document.draft.blur.angle,
    ) == pytest.approx((20, 36.9), abs=0.6)
    user.until(lambda: workspace.canvas.has_patch)
    user.type(workspace.panels["deblur"].blur.size_slider.box, "7.5")
    assert workspace.document.draft.blur.size == 7.5
    user.menu("Save Kernel", "kernel.csv")
    line = workspace.document.draft.blur.kernel()
    user.keys("P")
    user.drag((30, 30), (55, 55))
    user.wait()
    assert workspace.document.draft.blur.kernel() == pytest.approx(kernel / 10)
    user.menu("Load Kernel", "kernel.csv")
    assert workspace.document.draft.blur.kernel() == pytest.approx(line)


def test_a_stack_is_deconvolved_with_its_microscope(user, fill_in, rng):
    pixels = rng.poisson(40, (6, 32, 32, 1)).astype(np.uint16)
    user.open(kz.Picture(pixels, spacing=(1e-4, 1e-4, 3e-4)), "stack.tif")
    user.click_tab("Deblur")

    def answer(fields):
        assert fields["Voxel, µm"].text() == "0.1 0.1 0.3"
        fields["Numerical aperture"].setText("1,4")
        fields["Wavelength, nm"].setText("520")

    fill_in(answer)
    user.workspace.panels["deblur"].blur.microscope_wanted.emit()
    user.wait()
    user.restore()
    psf = kz.microscope_psf("widefield", 1.4, 520, (0.1, 0.1, 0.3))
    assert (
        np.abs(
            user.document.pixels - 1.0 * kz.deblur(pixels, psf, frames=True).image
        ).max()
        <= 1
    )
    side = user.workspace.side_view
    user.drag_on(side, side.rect().bottomLeft())
    assert side.isVisible() and user.document.view.frame == 5
    user.menu("Save Project", "stack.kzproj")
    user.menu("Open", "stack.kzproj")
    assert len(user.document.draft.blur.kernels) == len(psf)


def test_stars_give_their_psf_and_floats_keep_their_peaks(user, rng, monkeypatch):
    sky = np.zeros((120, 120))
    sky[20::40, 20::40] = 5e5
    observed = np.uint16(rng.poisson(scipy.ndimage.gaussian_filter(sky, 1.5) + 100))
    user.open(observed, "sky.tif")
    user.click_tab("Deblur")
    kind = user.workspace.panels["deblur"].blur.kind
    kind.setCurrentIndex(kind.findData("points"))
    kind.activated.emit(kind.currentIndex())
    user.wait()
    assert "mean of 9 stars" in user.message
    user.restore()
    assert "clipped at 65,535" in user.message
    user.keys("Ctrl+L")
    path = user.folder / "floats.tif"

    def as_floats(parent, title, name, filters, first):
        return str(path), next(one for one in filters.split(";;") if "TIFF, 32" in one)

    monkeypatch.setattr(QFileDialog, "getSaveFileName", as_floats)
    saved = kz.read(user.save(path.name)).pixels
    assert saved.dtype == np.float32 and saved.max() > 2 * 65535
    assert user.document.pixels.flat[saved.argmax()] == 65535
    assert saved.sum() == pytest.approx(observed.sum(), rel=0.01)


def test_a_flat_border_is_reported_and_can_be_deblurred_too(user, grey):
    disk = ParametricBlur("disk", 3)
    bordered = np.pad(
        damage.blurred(grey[None, ..., None], disk.kernel())[0, ..., 0], 20
    )
    for _ in range(2):  # the next picture is told the same again
        user.open(bordered)
        user.click_tab("Deblur")
        user.set_blur(disk)
        assert not user.restore().answer[0, :20].any()
        assert "flat border" in user.message
    user.tick(user.workspace.panels["deblur"].find_borders)
    assert user.restore().answer[0, :20].any() and "border" not in user.message


def test_linear_light_stays_ticked(user, colour):
    user.open(colour)
    user.click_tab("Deblur")
    panel = user.workspace.panels["deblur"]
    user.set_blur(ParametricBlur("disk", 2, linear_light=True))
    user.type(panel.blur.size_slider.box, "2.5")
    assert panel.linear_light.isChecked()
    user.set_blur(DISK)
    user.tick(panel.linear_light)
    for key in (Qt.Key.Key_End, Qt.Key.Key_Home):
        QTest.keyClick(user.workspace.quality, key)
        assert panel.linear_light.isChecked()
    user.click_tab("Repair")
    user.wait()
    user.click_tab("Deblur")
    assert panel.linear_light.isChecked() and user.editor.shown.resolved.linear_light
