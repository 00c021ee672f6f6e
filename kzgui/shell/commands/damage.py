"""Spoiling the picture on purpose, and keeping the clean one as the reference."""

from collections.abc import Callable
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
        spoil(
            workspace,
            "Blur",
            lambda pixels: {
                "pixels": damage.blurred(pixels, chosen[-1].kernel()),
                "blur": chosen[-1],
            },
        )


def add_noise(workspace: PictureWorkspace) -> None:
    if percent := _amount(
        workspace, "Add Noise", "Standard deviation, % of white", 0.1, 30, 1
    ):
        seed = len(workspace.document.edits)
        spoil(
            workspace,
            "Add Noise",
            lambda pixels: {"pixels": damage.noisy(pixels, percent / 100, seed)},
        )


def lose_pixels(workspace: PictureWorkspace) -> None:
    if percent := _amount(workspace, "Lose Pixels", "Share lost, %", 1, 98, 50):
        _punch(
            workspace,
            "Lose Pixels",
            lambda shape, seed: damage.lost_pixels(shape, percent / 100, seed),
            0,
        )


def scratch(workspace: PictureWorkspace) -> None:
    if count := _amount(workspace, "Scratch", "Number of scratches", 1, 100, 8):
        _punch(
            workspace,
            "Scratch",
            lambda shape, seed: damage.scratches(shape, round(count), seed),
            1,
        )


def spoil(
    workspace: PictureWorkspace, title: str, change: Callable[[Array], dict[str, Any]]
) -> None:
    """Damage the picture by `change`, which gives the new pixels, and the blur or mask
    that describes them.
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


def _punch(
    workspace: PictureWorkspace,
    title: str,
    make_mask: Callable[[tuple[int, ...], int], Array],
    level: float,
) -> None:
    seed = len(workspace.document.edits)

    def change(pixels: Array) -> dict[str, Any]:
        mask = make_mask(pixels.shape, seed)
        return {"pixels": damage.erased(pixels, mask, level), "mask": mask}

    spoil(workspace, title, change)


def _amount(
    workspace: PictureWorkspace,
    title: str,
    name: str,
    low: float,
    high: float,
    usual: float,
) -> float | None:
    slider = BoundedSlider(name, low, high, usual)
    accepted = dialogs.form(workspace, title, {name: slider})
    slider.commit()
    return slider.value if accepted else None
