"""Marks in tiles against a plain array, and framings against slicing and `rot90`."""

import numpy as np
from numpy.testing import assert_array_equal

from kzengine.document.framing import Framing
from kzengine.document.marks import Marks
from kzengine.document.patches import LayeredImage, Patch
from kzengine.image.boxes import Box


def random_box(rng, size, step=None):
    starts = rng.integers(0, size)
    stops = rng.integers(starts + 1, np.add(size, 1))
    return Box(*map(slice, starts.tolist(), stops.tolist(), [step] * 2))


def test_marks_are_those_of_a_plain_array_and_never_change(rng):
    size = (530, 700)
    states = [(Marks.none(size).for_each_frame(2), np.zeros((2, *size), bool))]
    for _ in range(40):
        marks, plain = states[-1][0], states[-1][1].copy()
        box, value = random_box(rng, size), rng.random() < 0.5
        inside = rng.random((1, *box.size)) < rng.choice([0.001, 1])
        frames = slice(int(rng.integers(2)), 2)
        np.copyto(plain[frames, *box], value, where=inside)
        states.append((marks.painted(Patch(box, inside), value, frames), plain))
    for marks, plain in states:
        view = random_box(rng, size, int(rng.integers(1, 9)))
        assert_array_equal(marks.over(view), plain[:, *view])
        assert bool(marks) == plain.any()
        assert not marks or marks.patch.equals(Patch.of_mask(plain))


def test_a_stroke_copies_only_the_tiles_that_it_touches():
    full = Marks.of(np.ones((1, 2000, 3000), bool))
    dab = Patch(Box(slice(10, 20), slice(10, 20)), np.ones((1, 10, 10), bool))
    erased = full.painted(dab, False)
    assert sum(erased.tiles[at] is not full.tiles[at] for at in full.tiles) == 1
    assert full.painted(dab) is full


def test_framings_follow_each_other_as_slices_and_rotations_do(rng):
    for _ in range(50):
        flat = rng.random((2, 40, 60, 3))
        picture, framing = LayeredImage(flat.copy()), Framing(Box.whole((40, 60)))
        for _ in range(4):
            box = random_box(rng, picture.size)
            flat[:, *box] = values = rng.random(flat[:, *box].shape)
            picture = picture.with_patch(Patch(box, values))
            box, quarters = random_box(rng, picture.size), int(rng.integers(-1, 3))
            flat = np.rot90(flat[:, *box], quarters, (1, 2)).copy()
            target = framing.cropped(box).rotated(quarters)
            picture, framing = framing.reframed(picture, target), target
            assert_array_equal(picture.flatten(), flat)
