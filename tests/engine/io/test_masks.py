"""Reading masks, however they were drawn."""

import numpy as np
import scipy
from numpy.testing import assert_array_equal
from PIL import Image

import kzengine as kz
from kzengine.io import masks


def test_every_way_to_draw_a_mask_gives_the_same_mask(tmp_path):
    mask = np.hypot(*np.ogrid[-20:20, -25:25]) < 12
    plain = Image.fromarray(mask * np.uint8(255))
    layer = Image.new("RGB", plain.size)
    layer.putalpha(plain)
    soft = Image.fromarray(
        np.uint8(160 * mask + 95 * scipy.ndimage.uniform_filter(mask * 1.0))
    )
    ways = [
        Image.fromarray(np.uint8(mask)),
        layer,
        soft,
        *(plain.convert(mode) for mode in ("1", "L", "P", "RGB")),
    ]
    for image, kind in [*((way, "PNG") for way in ways), (plain, "JPEG")]:
        image.save(tmp_path / "mask", kind)
        assert_array_equal(masks.read_mask(tmp_path / "mask")[0], mask)


def test_masks_with_labels_or_stray_alpha():
    labels = np.zeros((40, 40), np.uint8)
    labels[5:12, 5:12], labels[20:30, 20:30] = 1, 3
    stray = np.dstack([255 * (labels > 0)] * 3 + [np.full((40, 40), 255)]).astype(
        np.uint8
    )
    stray[:, -1, 3] = 30
    for pixels in (labels, stray):
        kz.write("mask.png", pixels)
        assert_array_equal(masks.read_mask("mask.png")[0], labels > 0)
