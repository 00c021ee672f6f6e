"""An instrument's PSF: computed from a microscope's optics, or measured from point sources."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QLineEdit

from kzengine.blur.base import Blur
from kzengine.blur.optics import MICROSCOPES
from kzengine.blur.stack import volumes_of
from kzengine.document import planning
from kzengine.estimation.psf.points import psf_from_points
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.io.microscope import Microscope
from kzgui.model.commands import choosing
from kzgui.shell import dialogs
from kzgui.widgets.controls import choice
from kzgui.workspaces.picture.workspace import PictureWorkspace


def ask_for_optics(workspace: PictureWorkspace) -> None:
    """Ask for the optical parameters, prefilled from the file's metadata, and compute
    the PSF.
    """
    document = workspace.document
    picture = document.framing.as_picture(document.original, document.picture.base)
    known = Microscope().completed_by(picture)
    kind = choice("Microscope", {name: name.capitalize() for name in MICROSCOPES})
    fields = {
        "Numerical aperture": _field([known.aperture], "1.4"),
        "Wavelength, nm": _field(known.wavelengths, "520, or one for each channel"),
        "Voxel, µm": _field(known.voxel, "across down deep"),
        "Refractive index": _field([known.index], "of the immersion; automatic"),
        "Sample's index": _field([], "the same as the immersion's"),
        "Depth, µm": _field([], "from the coverslip; 0"),
    }
    if not dialogs.form(
        workspace, "A Microscope's PSF", {"Microscope": kind, **fields}
    ):
        return
    try:
        aperture, wavelengths, voxel, *others = (
            _numbers(name, field.text()) for name, field in fields.items()
        )
    except ValueError as error:
        workspace.show_error(error)
        return
    microscope = Microscope(
        kind.currentData(),
        next(iter(aperture), None),
        wavelengths,
        voxel,
        *(next(iter(numbers), None) for numbers in others),
    )

    use = partial(_use, workspace)
    workspace.background.start(
        "edit", lambda: microscope.blur_of(picture), use, "Computing the PSF"
    )


def measure_points(workspace: PictureWorkspace) -> None:
    """Measure the PSF from the stars or beads in the marked region, or in the whole
    picture.
    """
    document = workspace.document
    box = document.draft.region or Box.whole(document.size)
    stack, frame = document.original.stack, document.view.frame
    # Of a hyperstack, use only the volume that holds the frame in view.
    frames = range(document.frames)
    volume = next(
        some for some, _ in volumes_of(stack, len(frames)) if frame in frames[some]
    )

    def measure() -> tuple[Blur, int]:
        pixels = planning.propose(document).job.picture.crop(box, volume)
        image = Image.of(pixels, settings=document.declared_settings)
        return psf_from_points(image, frames[volume].index(frame))

    def use(found: tuple[Blur, int]) -> None:
        blur, count = found
        _use(workspace, blur.in_stack(stack))
        points = "bead" if blur.spans_slices else "star"
        origin = (
            f"the mean of {count} {points}s"
            if count > 1
            else f"that of a single {points}"
        )
        workspace.banner.tell(f"The PSF is {origin}.")

    workspace.background.start("edit", measure, use, "Measuring the PSF")


def _use(workspace: PictureWorkspace, blur: Blur) -> None:
    workspace.editor.do("Change Blur", choosing.set_blur, blur)
    workspace.side_view.setVisible(blur.spans_slices)


def _field(values: Sequence[float | None], example: str) -> QLineEdit:
    return QLineEdit(
        " ".join(f"{value:.4g}" for value in values if value), placeholderText=example
    )


def _numbers(name: str, text: str) -> tuple[float, ...]:
    """Parse numbers between spaces, with a decimal point or a decimal comma."""
    try:
        return tuple(float(word.rstrip(",").replace(",", ".")) for word in text.split())
    except ValueError:
        raise ValueError(f"{name} must be numbers, with spaces between them") from None
