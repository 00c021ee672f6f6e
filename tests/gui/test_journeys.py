"""What people come to do, with real mouse and key events."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal
from PySide6.QtCore import QRect
from PySide6.QtGui import QFont
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QLabel,
    QPushButton,
    QScrollArea,
    QTextBrowser,
)
from skimage import data

import kzengine as kz
from kzengine.document.replay import replay
from kzgui.model.commands import changing
from kzgui.widgets.canvas.display import from_qimage
from kzgui.widgets.canvas.view import Canvas
from kzgui.workspaces.lessons import LESSONS


def test_dust_is_found_tuned_corrected_and_repaired(user, dusty):
    user.open(dusty)
    dust = user.workspace.panels["inpaint"].dust
    user.click(dust.button)
    user.wait()
    user.drag((10, 110), (20, 110))
    user.type(dust.sensitivity.box, "5")
    assert user.mask[0, 110, 15] and not user.mask[0, 90, 100]
    user.type(dust.sensitivity.box, "70")
    assert user.mask[0, 90, 100] and not user.document.edits
    user.restore()
    assert user.document.pixels.max() < 110


def test_a_wrong_fill_has_ways_on_and_the_project_keeps_them(user):
    user.open(data.gravel()[:192, :192])
    user.keys("R")
    user.drag((70, 70), (120, 120))
    user.wait()
    first = user.document.pixels.copy()
    user.click(user.workspace.panels["inpaint"].fills.another)
    user.wait()
    assert not np.array_equal(user.document.pixels, first)
    user.workspace.canvas.setFocus()
    user.keys("G")
    user.drag((10, 95), (100, 95), (180, 95))
    user.wait()
    guided = user.document.pixels.copy()
    (edit,) = user.document.edits
    assert len(edit.runs) == 3 and len(edit.job.guides) == 1
    user.menu("Save Project", "work.kzproj")
    user.menu("Open", "work.kzproj")
    assert user.document.edit.job.guides == edit.job.guides
    assert_array_equal(replay(user.document), guided)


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


def test_a_complaint_moves_nothing_and_goes_with_its_cause(user, grey):
    user.open(grey)
    user.stop_healing()
    place = user.workspace.canvas.geometry()
    user.restore()
    user.until(lambda: not user.workspace.banner._settling.isActive())
    assert "Paint over" in user.message and user.workspace.canvas.geometry() == place
    user.drag((20, 20), (40, 40))
    assert not user.message


def test_crop_rotate_jpeg_quality_and_close(user, colour, fill_in):
    user.open(colour)
    user.keys("M")
    user.drag((20.5, 10.5), (139.5, 89.5))
    user.menu("Crop to the Region")
    user.menu("Rotate Left")
    assert_array_equal(user.document.pixels[0], np.rot90(colour[10:90, 20:140]))
    assert user.editor.unsaved
    sizes = []
    for quality in (30, 95):
        fill_in(lambda fields, quality=quality: fields["Quality"].set_value(quality))
        sizes.append(user.save(f"{quality}.jpg").stat().st_size)
    assert 2 * sizes[0] < sizes[1]
    user.menu("Close")
    assert user.workspace is None


def test_undo_takes_back_a_rotation_with_the_edits_before_it(user, colour):
    user.open(colour)
    user.drag((20, 20), (40, 40))
    user.wait()
    repaired = user.document.pixels[0].copy()
    user.menu("Rotate Left")
    user.drag((20, 60), (40, 70))
    user.wait()
    both = user.document.pixels[0].copy()
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], np.rot90(repaired))
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], repaired)
    assert user.workspace.canvas.viewport.size == colour.shape[:2]
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], colour)
    for _ in range(3):
        user.menu("Redo")
    assert_array_equal(user.document.pixels[0], both)


def test_a_result_that_outshines_a_stretched_range_is_drawn_darker(user, rng):
    counts = rng.uniform(0, 300, (40, 40)).astype(np.float32)
    user.open(counts, "counts.tif")
    canvas = user.workspace.canvas
    before = from_qimage(canvas.grab().toImage()).mean()
    user.editor.do(
        "Brighter", changing.simulate_damage, "Brighter", 10.1 * user.document.pixels
    )
    assert canvas.dimming == 10
    assert from_qimage(canvas.grab().toImage()).mean() == pytest.approx(before, abs=3)


def test_the_guide_opens(user):
    user.menu("Guide")
    page = user.window.findChild(QDialog).findChild(QTextBrowser)
    assert "Remove an object" in page.toPlainText()
    assert "Ctrl+[" in page.toPlainText() and "](" not in page.toPlainText()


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


def test_stars_give_their_psf_and_floats_keep_their_peaks(user, rng, monkeypatch):
    sky = np.zeros((120, 120))
    sky[20::40, 20::40] = 5e5
    seen = np.uint16(rng.poisson(scipy.ndimage.gaussian_filter(sky, 1.5) + 100))
    user.open(seen, "sky.tif")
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
    assert saved.sum() == pytest.approx(seen.sum(), rel=0.01)
