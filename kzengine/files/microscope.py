"""A microscope's PSF for a picture, from what its file says and what the user adds."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.blur.optics import microscope_psf
from kzengine.blur.stack import StackBlur
from kzengine.files import metadata
from kzengine.files.picture import Picture


@dataclass(frozen=True)
class Microscope:
    """What is not known is None or empty."""

    kind: str = "widefield"
    aperture: float | None = None
    wavelengths: tuple[float, ...] = ()
    """In nanometres: one for all channels, or one each."""
    voxel: tuple[float, ...] = ()
    """In micrometres: across, down and between slices."""
    index: float | None = None

    def completed_by(self, picture: Picture) -> "Microscope":
        optics = picture.extras.get(metadata.OPTICS) or {}
        return replace(
            self,
            aperture=self.aperture or next(iter(optics.get("aperture", ())), None),
            wavelengths=self.wavelengths or tuple(optics.get("wavelengths", ())),
            voxel=self.voxel or tuple(1000 * size for size in picture.spacing or ()),
            index=self.index or next(iter(optics.get("index", ())), None),
        )

    def blur_of(self, picture: Picture) -> StackBlur:
        known = self.completed_by(picture)
        needed = {
            "numerical aperture": known.aperture,
            "wavelength": known.wavelengths,
            "voxel size": known.voxel,
        }
        if lacking := [name for name, value in needed.items() if not value]:
            raise ValueError(
                f"give the {' and the '.join(lacking)}, which the file does not say"
            )
        assert known.aperture is not None
        psfs = [
            microscope_psf(
                self.kind, known.aperture, wavelength, known.voxel, known.index
            )
            for wavelength in known.wavelengths
        ]
        shape = np.max([psf.shape for psf in psfs], axis=0)
        kernels = np.stack(
            [np.pad(psf, ((shape - psf.shape) // 2)[:, None]) for psf in psfs], axis=3
        )
        if (
            dict(picture.stack).get("Z", 1 if picture.stack else len(picture.pixels))
            == 1
        ):
            focus = kernels[[len(kernels) // 2]]
            kernels = focus / focus.sum(axis=(0, 1, 2))
        return StackBlur(kernels, picture.stack)
