"""Simulated damage. The undamaged picture is kept as the reference."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage
from kzengine.runtime.arrays import Array
from kzgui.model.commands import changing
from kzgui.shell import dialogs
from kzgui.widgets.panels.blur import BlurPanel
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.workspace import PictureWorkspace


def blur(workspace: PictureWorkspace) -> None:
    panel = BlurPanel(parametric_only=True)
    chosen = [ParametricBlur("gaussian", 2)]
    panel.chosen.connect(chosen.append)
    panel.chosen.connect(panel.show_blur)
    panel.show_blur(chosen[0])
    if dialogs.form(workspace, "Blur the Picture", {"": panel}):
        # The paper's model is a circular convolution, so the truth then solves its system.
        circular = replace(chosen[-1], period=tuple(workspace.document.size))
        _degrade(
            workspace,
            "Blur",
            lambda pixels: {
                "pixels": damage.blurred(pixels, circular.kernel(), is_circular=True),
                "blur": circular,
            },
        )


def add_noise(workspace: PictureWorkspace) -> None:
    if percent := _ask_for_amount(
        workspace, "Add Noise", "Standard deviation, % of white", 0.1, 30, 1
    ):
        seed = len(workspace.document.edits)
        _degrade(
            workspace,
            "Add Noise",
            lambda pixels: {"pixels": damage.noisy(pixels, percent / 100, seed)},
        )


def lose_pixels(workspace: PictureWorkspace) -> None:
    if percent := _ask_for_amount(workspace, "Lose Pixels", "Share lost, %", 1, 98, 50):
        _erase_pixels(
            workspace,
            "Lose Pixels",
            lambda shape, seed: damage.lost_pixels(shape, percent / 100, seed),
            0,
        )


def scratch(workspace: PictureWorkspace) -> None:
    if count := _ask_for_amount(workspace, "Scratch", "Number of scratches", 1, 100, 8):
        _erase_pixels(
            workspace,
            "Scratch",
            lambda shape, seed: damage.scratches(shape, round(count), seed),
            1,
        )


def _degrade(
    workspace: PictureWorkspace, title: str, change: Callable[[Array], dict[str, Any]]
) -> None:
    """Damage the picture in the background.

    `change` takes the pixels, and returns the damaged ones with the blur or the mask
    that describes the damage.
    """
    picture = workspace.document.picture

    def use(fields: dict[str, Any]) -> None:
        if workspace.document.picture.same_as(picture):
            workspace.change(
                title, partial(changing.simulate_damage, title=title, **fields)
            )
        else:
            workspace.banner.tell(
                f"{title} was given up, since the picture has changed"
            )

    workspace.background.start("edit", lambda: change(picture.flatten()), use, title)


def _erase_pixels(
    workspace: PictureWorkspace,
    title: str,
    make_mask: Callable[[tuple[int, ...], int], Array],
    level: float,
) -> None:
    """Set the pixels of a random mask to `level`, where 0 is black and 1 is white."""
    seed = len(workspace.document.edits)

    def change(pixels: Array) -> dict[str, Any]:
        mask = make_mask(pixels.shape, seed)
        return {"pixels": damage.erased(pixels, mask, level), "mask": mask}

    _degrade(workspace, title, change)


def _ask_for_amount(
    workspace: PictureWorkspace,
    title: str,
    name: str,
    low: float,
    high: float,
    default: float,
) -> float | None:
    slider = BoundedSlider(name, low, high, default)
    accepted = dialogs.form(workspace, title, {name: slider})
    slider.commit()
    return slider.value if accepted else None
