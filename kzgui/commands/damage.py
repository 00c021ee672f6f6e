"""Spoiling the picture on purpose, and keeping the clean one as the reference."""

from collections.abc import Callable
from typing import Any

from kzengine.arrays import Array
from kzengine.restore import damage
from kzengine.restore.kernels import Blur
from kzgui import dialogs
from kzgui.panels.blur import BlurPanel
from kzgui.panels.slider import BoundedSlider
from kzgui.picture_desk import PictureDesk


def blur(desk: PictureDesk) -> None:
    panel, chosen = BlurPanel(parametric_only=True), [Blur("gaussian", 2)]
    panel.chosen.connect(chosen.append)
    panel.chosen.connect(panel.show_blur)
    panel.show_blur(chosen[0])
    if dialogs.form(desk, "Blur the Picture", {"": panel}):
        spoil(desk, "Blur", lambda pixels: {"pixels": damage.blurred(pixels, chosen[-1].kernel()), "blur": chosen[-1]})


def add_noise(desk: PictureDesk) -> None:
    if percent := _amount(desk, "Add Noise", "Standard deviation, % of white", 0.1, 30, 1):
        seed = desk.document.revision
        spoil(desk, "Add Noise", lambda pixels: {"pixels": damage.noisy(pixels, percent / 100, seed)})


def lose_pixels(desk: PictureDesk) -> None:
    if percent := _amount(desk, "Lose Pixels", "Share lost, %", 1, 98, 50):
        _punch(desk, "Lose Pixels", lambda shape, seed: damage.lost_pixels(shape, percent / 100, seed), 0)


def scratch(desk: PictureDesk) -> None:
    if count := _amount(desk, "Scratch", "Number of scratches", 1, 100, 8):
        _punch(desk, "Scratch", lambda shape, seed: damage.scratches(shape, round(count), seed), 1)


def spoil(desk: PictureDesk, label: str, change: Callable[[Array], dict[str, Any]]) -> None:
    document, pixels = desk.document, desk.document.pixels

    def use(fields: dict[str, Any]) -> None:
        document.change(label, reference=pixels if document.reference is None else document.reference, **fields)
        if "blur" in fields or "mask" in fields:
            desk.tabs.setCurrentIndex(int("blur" in fields))

    desk.tasks.start("edit", lambda: change(pixels), use, label)


def _punch(desk: PictureDesk, label: str, make_mask: Callable[[tuple[int, ...], int], Array], level: float) -> None:
    painted, seed = desk.document.mask.copy(), desk.document.revision

    def change(pixels: Array) -> dict[str, Any]:
        mask = make_mask(pixels.shape, seed)
        return {"pixels": damage.erased(pixels, mask, level), "mask": mask | painted}

    spoil(desk, label, change)


def _amount(desk: PictureDesk, title: str, name: str, low: float, high: float, usual: float) -> float | None:
    slider = BoundedSlider(name, low, high, usual)
    accepted = dialogs.form(desk, title, {name: slider})
    slider.commit()
    return slider.value if accepted else None
