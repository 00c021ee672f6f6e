"""A microscope's PSF from its optics.

A dipole of any direction gives the intensity |I₀|² + 2 |I₁|² + |I₂|², where

    Iₙ(r, z) = ∫ √cos θ sin θ  aₙ(θ)  Jₙ(k nᵢ r sin θ)  exp(i k W(θ, z))  dθ

over the aperture (Richards and Wolf, 1959). With the angle φ in the sample and Fresnel's
transmissions, a₀ = tₛ + tₚ cos φ, a₁ = tₚ sin φ and a₂ = tₛ − tₚ cos φ (Török et al., 1995).
The optical path W = nₛ depth cos φ − nᵢ z cos θ is Gibson and Lanni's (1992).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, real_array
from kzengine.runtime.progress import checkpoint
from kzengine.settings import Parameter

MICROSCOPES = ("widefield", "confocal")
_MOST_AXIAL, _MOST_LATERAL = 32, 48  # the PSF's largest radius, in voxels
_OVERSAMPLING = (3, 15)  # the minimum and maximum number of samples across a voxel
_FURTHEST = 60  # Airy radii; the intensity is taken as 0 beyond
_NODES = (96, 6000)  # the minimum and maximum number of quadrature nodes
_STOKES_SHIFT = 0.94  # a typical dye's excitation wavelength, over its emission's


def microscope_psf(
    kind: str,
    numerical_aperture: float,
    wavelength: float,
    voxel: tuple[float, ...],
    refractive_index: float | None = None,
    *,
    sample_index: float | None = None,
    depth: float = 0.0,
) -> Array:
    """Return the PSF of a fluorescence microscope, by Richards and Wolf's vector theory.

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
    sample_index : float, optional
        The refractive index of the sample. By default the immersion's.
    depth : float, default 0
        How far the specimen lies from the coverslip, in micrometres. It matters only if
        the two indices differ. Make it negative if the slices run toward the coverslip.

    Returns
    -------
    ndarray
        (slices, height, width), of sum 1 and odd sides, for `deblur` with
        `frames=True`. Its middle slice is the one in the best focus.

    Examples
    --------
    >>> microscope_psf("confocal", 1.4, 520, (0.1, 0.1, 0.3)).shape
    (11, 29, 29)
    """
    Parameter("kind", "", "", str, choices=MICROSCOPES).check(str(kind))
    aperture = _checked("numerical_aperture", numerical_aperture, 0.02, 1.7)
    microns = _checked("wavelength, in nanometres,", wavelength, 200, 2000) / 1000
    sizes = real_array("voxel", voxel)
    if sizes.shape != (3,) or not ((sizes >= 0.005) & (sizes <= 100)).all():
        raise ValueError(
            f"voxel must be three sizes from 0.005 to 100 micrometres, not {voxel}"
        )
    usual = 1.0 if aperture < 0.96 else 1.333 if aperture <= 1.2 else 1.518
    immersion = Parameter(
        "refractive_index", "", "", least=aperture, above_least=True
    ).check(refractive_index or usual)
    sample = immersion
    if sample_index is not None:
        sample = _checked("sample_index", sample_index, 1, 2)
    depth = _checked("depth, in micrometres,", depth, -500, 500)
    lens = _Objective(aperture, microns, immersion, sample, abs(depth))
    volume = _on_voxels(lens, sizes, kind == "confocal")
    return volume[::-1].copy() if depth < 0 else volume


def _checked(name: str, value: float, least: float, most: float) -> float:
    return float(Parameter(name, "", "", least=least, most=most).check(value))


@dataclass(frozen=True)
class _Objective:
    """An objective and its sample.

    `immersion` and `sample` are refractive indices. Lengths are in micrometres, and a
    height z is how far the objective has moved toward the sample.
    """

    aperture: float
    wavelength: float
    immersion: float
    sample: float
    depth: float

    @property
    def airy_radius(self) -> float:
        return 0.61 * self.wavelength / self.aperture

    @property
    def depth_of_field(self) -> float:
        return self.immersion * self.wavelength / self.aperture**2

    def focus(self) -> float:
        """Return the z at which the point is brightest."""
        if not self.depth or self.sample == self.immersion:
            return self.depth
        paraxial = self.depth * self.immersion / self.sample
        reach = 2 * abs(paraxial - self.depth) + self.depth_of_field
        heights = paraxial + np.linspace(-reach, reach, 801)
        return float(heights[self.intensity(heights, np.zeros(1)).argmax()])

    def intensity(self, heights: Array, radii: Array) -> Array:
        """Return the intensity as (heights, radii), by the midpoint rule over the aperture."""
        k = 2 * np.pi / self.wavelength
        phase_range = k * self.immersion * (radii.max() + np.abs(heights).max())
        count = int(np.clip(phase_range, *_NODES))
        half_angle = np.arcsin(self.aperture / self.immersion)
        angles = (np.arange(count) + 0.5) / count * half_angle
        sin, cos = np.sin(angles), np.cos(angles)
        sample_sin = sin * self.immersion / self.sample
        # Past the critical angle this is imaginary, and the wave is evanescent.
        sample_cos = np.sqrt(1 - sample_sin**2 + 0j)
        incident = 2 * self.immersion * cos
        s = incident / (self.immersion * cos + self.sample * sample_cos)
        p = incident / (self.sample * cos + self.immersion * sample_cos)
        in_immersion = self.immersion * np.outer(heights, cos)
        path = self.sample * self.depth * sample_cos - in_immersion
        waves = np.sqrt(cos) * sin * np.exp(1j * k * path) / count
        phases = k * self.immersion * np.outer(sin, radii)
        amplitudes = s + p * sample_cos, 2**0.5 * p * sample_sin, s - p * sample_cos
        total = np.zeros((len(heights), len(radii)))
        for order, amplitude in enumerate(amplitudes):
            checkpoint()
            total += np.abs(waves * amplitude @ scipy.special.jv(order, phases)) ** 2
        return total


def _on_voxels(lens: _Objective, sizes: Array, is_confocal: bool) -> Array:
    """Integrate the intensity over each pixel of each slice. `sizes` are x, y and z."""
    airy = lens.airy_radius
    # Out of focus, a widefield PSF spreads but keeps its flux. A pinhole rejects that light.
    reach = 3 if is_confocal else 30
    focal_shift = abs(lens.focus() - lens.depth)
    half_depth = reach * lens.depth_of_field + focal_shift
    slices = min(_MOST_AXIAL, math.ceil(half_depth / sizes[2]))
    heights = lens.focus() + sizes[2] * np.arange(-slices, slices + 1)
    fine = int(np.clip(3 * sizes[:2].max() / airy, *_OVERSAMPLING)) | 1
    halves = [
        min(_MOST_LATERAL, math.ceil(2 * reach * airy / size)) for size in sizes[1::-1]
    ]
    down, across = (
        (np.arange(fine * (2 * half + 1)) - fine * half - fine // 2) * size / fine
        for half, size in zip(halves, sizes[1::-1], strict=True)
    )
    radii = np.hypot(down[:, None], across)
    furthest = min(radii.max(), _FURTHEST * airy)
    knots = np.linspace(0, furthest, 4 + math.ceil(8 * furthest / airy))

    def planes(lens: _Objective) -> Array:
        spline = scipy.interpolate.CubicSpline(knots, lens.intensity(heights, knots), 1)
        return spline(radii.clip(max=furthest)).clip(0) * (radii <= furthest)

    psf = planes(lens)
    if is_confocal:
        # The emission PSF, blurred by an anti-aliased pinhole, times the excitation PSF.
        pinhole = np.clip(0.5 + (airy - radii) * fine / sizes[:2].mean(), 0, 1)
        psf = scipy.signal.fftconvolve(psf, pinhole[None], "same", (1, 2)).clip(0)
        psf *= planes(replace(lens, wavelength=_STOKES_SHIFT * lens.wavelength))
    volume = psf.reshape(len(psf), -1, fine, 2 * halves[1] + 1, fine).sum(axis=(2, 4))
    return volume / volume.sum()
