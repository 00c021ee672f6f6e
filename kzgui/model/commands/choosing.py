"""Choosing how to restore: the task, its preset and settings, the blur and the region."""

from dataclasses import replace

from kzengine.blur.base import Blur, Origin
from kzengine.document import planning
from kzengine.document.document import Document, Method
from kzengine.document.patches import Patch
from kzengine.image.boxes import Box
from kzengine.restoration.inpaint.guides import Guide
from kzengine.restoration.task import Input, Task
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS, Settings
from kzgui.model.commands import viewing


def set_task(document: Document, task: Task) -> Document:
    """Switch to a task, with the method that its tab had, or that the run in view has."""
    draft = document.draft
    if task is document.task:
        return document
    preset = document.preset if document.preset in task.presets else "fast"
    method = draft.other_methods.get(task.name, Method(task, preset))
    others = {**draft.other_methods, document.task.name: draft.method}
    switched = document.drafting(method=method, other_methods=others)
    switched = switched.viewing(previewing=False)
    if switched.is_drafting_another_edit or switched.shown_job is None:
        return switched
    # Take only the run's method: a region or blur that was chosen since then stays.
    return switched.drafting(method=Method.of(switched.shown_job))


def set_preset(document: Document, preset: str) -> Document:
    return document.drafting(method=with_preset(document.draft.method, preset))


def with_preset(method: Method, preset: str) -> Method:
    """Change the preset, and keep the settings that mean the same under both.

    The paper's λ and the photo presets' differ a thousandfold.
    """
    settings = method.settings
    if preset != method.preset and not {preset, method.preset} <= {*PHOTO_PRESETS}:
        settings = Settings(
            linear_light=settings.linear_light, find_borders=settings.find_borders
        )
    return Method(method.task, preset, settings)


def set_settings(document: Document, settings: Settings) -> Document:
    return document.drafting(method=replace(document.draft.method, settings=settings))


def try_settings(document: Document, settings: Settings) -> Document:
    """Change the settings, and preview what that does."""
    return previewing(set_settings(document, settings))


def set_blur(document: Document, blur: Blur | None) -> Document:
    """Set the blur, and preview it unless the user has switched to another task."""
    document = document.drafting(blur=blur)
    return previewing(document) if document.task.input is Input.BLUR else document


def adjust_blur(document: Document, blur: Blur | None) -> Document:
    """Set a blur by hand. It acts in linear light if the one before it did."""
    earlier = document.draft.blur
    is_linear = earlier is not None and earlier.linear_light
    by_hand = blur and replace(blur, origin=Origin.BY_HAND, linear_light=is_linear)
    return set_blur(document, by_hand)


def set_region(document: Document, region: Box | None) -> Document:
    return document.drafting(region=region)


def set_guides(document: Document, guides: tuple[Guide, ...]) -> Document:
    return document.drafting(guides=guides)


def set_reference(document: Document, pixels: Array) -> Document:
    """Set the ground truth, whose shape is that of the shown picture or the original."""
    shapes = document.picture.shape, document.original.pixels.shape
    if pixels.shape not in shapes:
        given, own = (" x ".join(map(str, one)) for one in (pixels.shape, shapes[0]))
        raise ValueError(f"The reference is {given}, but the picture is {own}")
    truth = Patch.whole(pixels)
    if pixels.shape == shapes[0]:
        truth = document.framing.unframed(truth)
    return replace(document, truth=truth)


def previewing(document: Document) -> Document:
    """Show what the draft would give: a run that has done it, or else a preview."""
    if not document.can_preview:
        return document.viewing(previewing=False)
    if (same := planning.same_run(document)) is not None:
        return viewing.select(document, [same])
    return document.viewing(previewing=True)
