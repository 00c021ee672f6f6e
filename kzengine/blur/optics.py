"""A microscope's PSF from its optics."""

import math

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, real_array
from kzengine.settings import Parameter

MICROSCOPES = ("widefield", "confocal")
_FINE = 3  # samples a voxel, across
_MOST = (32, 48)  # voxels from the centre, along the axis and across it


def microscope_psf(
    kind: str,
    numerical_aperture: float,
    wavelength: float,
    voxel: tuple[float, ...],
    refractive_index: float | None = None,
) -> Array:
    """Return the PSF of a fluorescence microscope, by Richards and Wolf's vector
    theory. It needs the package `psf`.

    Parameters
    ----------
    kind : {"widefield", "confocal"}
        A confocal's pinhole is one Airy unit wide.
    numerical_aperture : float
        Of the objective.
    wavelength : float
        Of the emitted light, in nanometres.
    voxel : tuple of float
        Its size in micrometres: across, down and between slices.
    refractive_index : float, optional
        Of the immersion. By default air's below an aperture of 0.96, water's up to 1.2,
        and oil's above.

    Returns
    -------
    ndarray
        (slices, height, width), of sum 1 and odd sides, for `deblur` with
        `frames=True`.
    """
    Parameter("kind", "", "", str, choices=MICROSCOPES).check(str(kind))
    aperture = Parameter("numerical_aperture", "", "", least=0.02, most=1.7).check(
        numerical_aperture
    )
    wavelength = Parameter(
        "wavelength, in nanometres,", "", "", least=200, most=2000
    ).check(wavelength)
    sizes = real_array("voxel", voxel)
    if sizes.shape != (3,) or not ((sizes >= 0.005) & (sizes <= 100)).all():
        raise ValueError(
            f"voxel must be three sizes from 0.005 to 100 micrometres, not {voxel}"
        )
    usual = 1.0 if aperture < 0.96 else 1.333 if aperture <= 1.2 else 1.518
    index = Parameter(
        "refractive_index", "", "", least=aperture, above_least=True
    ).check(refractive_index or usual)
    try:
        import psf
    except ImportError as error:
        raise ValueError(
            "a microscope's PSF needs the package psf; install it with: pip install psf"
        ) from error

    microns = wavelength / 1000
    airy = 0.61 * microns / aperture
    # A widefield's light never fades, but only spreads; a confocal's pinhole cuts it
    # off.
    reach = 12 if kind == "widefield" else 3
    slices = min(_MOST[0], math.ceil(reach * index * microns / aperture**2 / sizes[2]))
    rows, columns = (
        min(_MOST[1], math.ceil(2 * reach * airy / size)) for size in sizes[1::-1]
    )
    down, across = (
        (np.arange(_FINE * (2 * count + 1)) - _FINE * count - _FINE // 2) * size / _FINE
        for count, size in ((rows, sizes[1]), (columns, sizes[0]))
    )
    radii = np.hypot(down[:, None], across)
    samples = min(512, 2 + math.ceil(6 * radii.max() / airy))
    model = psf.PSF(
        psf.ISOTROPIC | (psf.EMISSION if kind == "widefield" else psf.CONFOCAL),
        shape=(slices + 1, samples),
        dims=(slices * sizes[2], radii.max()),
        ex_wavelen=0.94 * wavelength,  # a usual dye's shift
        em_wavelen=wavelength,
        num_aperture=aperture,
        refr_index=index,
        pinhole_radius=airy,
        pinhole_shape="round",
    )
    fine = scipy.interpolate.CubicSpline(
        np.linspace(0, radii.max(), samples), model.data, axis=1
    )(radii).clip(0)
    half = fine.reshape(len(fine), -1, _FINE, 2 * columns + 1, _FINE).sum(axis=(2, 4))
    volume = np.concatenate([half[:0:-1], half])
    return volume / volume.sum()
