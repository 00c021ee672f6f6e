"""A microscope's theoretical PSF, from a picture's metadata and the user's values."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.blur.optics import microscope_psf
from kzengine.blur.stack import StackBlur
from kzengine.io import metadata
from kzengine.io.picture import Picture
from kzengine.runtime.arrays import Array

_VOXEL = "for kz, as --voxel X,Y,Z"


@dataclass(frozen=True)
class Microscope:
    """The optical parameters of a microscope. An unknown one is None or empty."""

    kind: str = "widefield"
    aperture: float | None = None
    """The numerical aperture."""
    wavelengths: tuple[float, ...] = ()
    """Of the emission, in nanometres: one for all channels, or one each."""
    voxel: tuple[float, ...] = ()
    """In micrometres: across, down and, if that is known, between slices."""
    index: float | None = None
    """The refractive index of the immersion medium."""
    sample_index: float | None = None
    depth: float | None = None
    """The specimen's distance from the coverslip, in micrometres."""

    def completed_by(self, picture: Picture) -> "Microscope":
        """Return a copy whose unknown parameters are taken from the picture's metadata."""
        optics = picture.extras.get(metadata.OPTICS) or {}
        known_axes = 2 if metadata.NO_Z_STEP in picture.extras else 3
        sizes = (picture.spacing or ())[:known_axes]
        return replace(
            self,
            aperture=self.aperture or next(iter(optics.get("aperture", ())), None),
            wavelengths=self.wavelengths or tuple(optics.get("wavelengths", ())),
            voxel=self.voxel or tuple(1000 * size for size in sizes),
            index=self.index or next(iter(optics.get("index", ())), None),
        )

    def blur_of(self, picture: Picture) -> StackBlur:
        """Return the PSF of each channel: in 3-D for a volume, and otherwise its focal
        plane.
        """
        known = self.completed_by(picture)
        stack = dict(picture.stack)
        is_volume = stack.get("Z", 1 if stack else len(picture.pixels)) > 1
        needed = {
            "numerical aperture": known.aperture,
            "wavelength": known.wavelengths,
            "voxel size": known.voxel,
        }
        if lacking := [name for name, value in needed.items() if not value]:
            how = "" if known.voxel else f" ({_VOXEL})"
            raise ValueError(
                f"give the {' and the '.join(lacking)}, which the file does not say{how}"
            )
        if len(known.voxel) == 2 and is_volume:
            raise ValueError(
                "the distance between the slices is not known; give all three sizes of "
                f"the voxel ({_VOXEL})"
            )
        if known.depth and known.sample_index is None:
            raise ValueError("a depth needs the sample's refractive index too")
        psfs = [known._psf(wavelength) for wavelength in known.wavelengths]
        shape = np.max([psf.shape for psf in psfs], axis=0)
        kernels = np.stack(
            [np.pad(psf, ((shape - psf.shape) // 2)[:, None]) for psf in psfs], axis=3
        )
        if not is_volume:
            focus = kernels[[len(kernels) // 2]]
            kernels = focus / focus.sum(axis=(0, 1, 2))
        return StackBlur(kernels, picture.stack)

    def _psf(self, wavelength: float) -> Array:
        assert self.aperture is not None
        # Without a z step only the focal plane is used, so any step will do.
        voxel = (*self.voxel, 1.0) if len(self.voxel) == 2 else self.voxel
        return microscope_psf(
            self.kind,
            self.aperture,
            wavelength,
            voxel,
            self.index,
            sample_index=self.sample_index,
            depth=self.depth or 0.0,
        )
