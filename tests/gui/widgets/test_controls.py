"""The slider, and the contrast of the controls' colours."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QColor

from kzgui.widgets import theme
from kzgui.widgets.controls import Slider


def test_a_slider_goes_where_it_is_clicked_and_is_dragged_from_there(painted, qtbot):
    slider = Slider()
    qtbot.addWidget(slider)
    slider.setRange(0, 100)
    slider.resize(400, 20)
    painted.drag_on(slider, QPoint(300, 10))
    assert slider.value() == pytest.approx(75, abs=2)
    painted.drag_on(slider, QPoint(100, 10), QPoint(200, 10))
    assert slider.value() == pytest.approx(50, abs=2) and not slider.isSliderDown()


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK])
def test_text_and_focus_have_the_contrast_that_wcag_asks(colours):
    def luminance(name):
        encoded = np.array(QColor(name).getRgbF()[:3])
        curved = ((encoded + 0.055) / 1.055) ** 2.4
        linear = np.where(encoded > 0.04045, curved, encoded / 12.92)
        return linear @ (0.2126, 0.7152, 0.0722)

    def contrast(*pair):
        darker, lighter = sorted(map(luminance, pair))
        return (lighter + 0.05) / (darker + 0.05)

    for background in (colours.panel, colours.chrome, colours.field, colours.button):
        assert contrast(colours.hint, background) >= 4.5
        assert contrast(colours.focus, background) >= 3
    assert contrast(colours.text, colours.selected) >= 4.5
    assert contrast("white", colours.accent) >= 4.5
