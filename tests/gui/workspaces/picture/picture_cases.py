"""A blur, some strokes and a check that the tests of the picture workspace share."""

from kzengine.blur.parametric import ParametricBlur
from kzengine.image.boxes import Box

DISK = ParametricBlur("disk", 4)


SPOTS = [((20, 20), (40, 30)), ((110, 90), (130, 100)), ((20, 100), (45, 105))]


def paint_in_view(user):
    overlay = user.workspace.canvas.overlay
    return overlay is not None and overlay(Box.whole((128, 160))).any()
