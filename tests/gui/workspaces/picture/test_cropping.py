"""Cropping, rotating, and confining an edit to a region."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from picture_cases import DISK

import kzengine as kz
from kzengine import cli
from kzengine.image.boxes import Box


def test_the_handles_shape_the_box_and_enter_crops(user, colour):
    user.open(colour)
    user.keys("K")
    tool = user.workspace.crop
    user.drag((0, 0), (20, 10))
    user.drag((160, 69), (140, 30))
    assert tool.box == Box(slice(10, 128), slice(20, 140))
    user.drag((80, 128), (80, 90))
    user.drag((80, 50), (200, 55))
    assert tool.box == Box(slice(15, 95), slice(40, 160))
    assert not user.document.edits
    user.keys("Return")
    assert_array_equal(user.document.pixels[0], colour[15:95, 40:])
    assert user.workspace.history_list.item(1).text() == "1  Crop"
    assert not tool.bar.isVisible()


def test_a_cropped_project_keeps_the_original_and_every_edit(user, colour):
    user.open(kz.Picture(colour[None], dpi=(100, 200)), "picture.tif")
    repaired = user.heal((20, 20), (60, 40))
    user.keys("K")
    user.drag((30, 20), (130, 100))
    user.click(user.workspace.crop.button)
    user.menu("Rotate Right")
    final = user.heal((20, 20), (40, 60))
    user.menu("Save Project", "work.kzproj")
    user.menu("Open", "work.kzproj")
    cropped = repaired[:, 20:100, 30:130]
    rotated = np.rot90(cropped, -1, (1, 2))
    for row, picture in enumerate([colour[None], repaired, cropped, rotated, final]):
        user.click_row(user.workspace.history_list, row)
        assert_array_equal(user.workspace.canvas.before.shape, picture.shape)
        assert_array_equal(user.document.pixels, picture)
    before = np.rot90(colour[20:100, 30:130], -1)
    assert_array_equal(user.workspace.canvas.before.flatten()[0], before)
    replayed = user.folder / "again.tif"
    assert cli.main(["run", str(user.folder / "work.kzproj"), "-o", str(replayed)]) == 0
    for path in (replayed, user.save("saved.tif")):
        assert_array_equal(kz.read(path).pixels, final)
        assert kz.read(path).dpi == (200, 100)


def test_paint_and_the_reference_go_along_and_undo_brings_back_what_was_cut(user):
    user.menu("Scratched photo")
    paint, truth = user.mask, user.document.reference
    user.keys("K")
    user.drag((100, 50), (400, 300))
    box = user.workspace.crop.box
    user.keys("Return")
    assert_array_equal(user.mask, paint[:, *box])
    assert_array_equal(user.document.reference, truth[:, *box])
    user.click_row(user.workspace.history_list, 0)
    assert_array_equal(user.document.reference, truth)
    for _ in range(2):
        user.menu("Undo")
    assert_array_equal(user.mask, paint)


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


def test_a_region_confines_an_edit_with_a_soft_edge(user, soft):
    user.open(soft)
    user.click_tab("Deblur")
    user.keys("M")
    user.drag((30.5, 20.5), (129.5, 109.5))
    user.set_blur(DISK)
    user.restore()
    change = np.abs(np.float64(user.document.pixels[0]) - soft)
    full = np.abs(np.float64(kz.deblur(soft, DISK.kernel()).image) - soft)
    assert change[20:110, 30:130].sum() == change.sum()
    assert change[20:110, 30].mean() < 0.1 * full[20:110, 30].mean()
    assert change[32:98, 42:118].mean() == pytest.approx(
        full[32:98, 42:118].mean(), rel=0.1
    )


def test_paint_outside_the_region_stays_paint(painted, colour):
    painted.keys("M")
    painted.drag((0, 0), (80, 127))
    painted.restore()
    assert_array_equal(painted.document.pixels[0, :, 81:], colour[:, 81:])
    assert painted.mask[0, :, 81:].any() and not painted.mask[0, :, :79].any()
