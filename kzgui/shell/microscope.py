"""Asking for a microscope's optics, with what the file says already filled in."""

from collections.abc import Sequence

from PySide6.QtWidgets import QLineEdit

from kzengine.blur.optics import MICROSCOPES
from kzengine.blur.stack import StackBlur
from kzengine.files.microscope import Microscope
from kzgui.model.commands import choosing
from kzgui.shell import dialogs
from kzgui.widgets.controls import choice
from kzgui.workspaces.picture.workspace import PictureWorkspace


def ask_for_optics(workspace: PictureWorkspace) -> None:
    document = workspace.document
    picture = document.framing.as_picture(document.original, document.picture.base)
    known = Microscope().completed_by(picture)
    kind = choice("Microscope", {name: name.capitalize() for name in MICROSCOPES})
    fields = {
        "Numerical aperture": _field([known.aperture], "1.4"),
        "Wavelength, nm": _field(known.wavelengths, "520, or one for each channel"),
        "Voxel, µm": _field(known.voxel, "across down deep"),
        "Refractive index": _field([known.index], "automatic"),
    }
    if not dialogs.form(
        workspace, "A Microscope's PSF", {"Microscope": kind, **fields}
    ):
        return
    try:
        aperture, wavelengths, voxel, index = (
            _numbers(name, field.text()) for name, field in fields.items()
        )
    except ValueError as error:
        workspace.complain(error)
        return
    microscope = Microscope(
        kind.currentData(),
        next(iter(aperture), None),
        wavelengths,
        voxel,
        next(iter(index), None),
    )

    def use(blur: StackBlur) -> None:
        workspace.editor.do("Change Blur", choosing.set_blur, blur)
        workspace.side_view.setVisible(len(blur.kernels) > 1)

    workspace.background.start(
        "edit", lambda: microscope.blur_of(picture), use, "Computing the PSF"
    )


def _field(values: Sequence[float | None], example: str) -> QLineEdit:
    return QLineEdit(
        " ".join(f"{value:.4g}" for value in values if value), placeholderText=example
    )


def _numbers(name: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(float(word.rstrip(",").replace(",", ".")) for word in text.split())
    except ValueError:
        raise ValueError(f"{name} must be numbers, with spaces between them") from None
