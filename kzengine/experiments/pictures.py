"""Test pictures that are free to use, as (frames, height, width, channels)."""

import numpy as np

from kzengine.runtime.arrays import Array

# The value, centre and semi-axes of each ellipsoid, loosely after the Shepp-Logan
# phantom.
_ELLIPSOIDS = (
    (0.9, (0, 0, 0), (1.0, 0.92, 0.7)),
    (-0.6, (0, 0.02, 0), (0.95, 0.86, 0.65)),
    (-0.2, (0, 0, 0.22), (0.45, 0.32, 0.11)),
    (-0.2, (0, 0, -0.22), (0.5, 0.4, 0.15)),
    (0.25, (-0.15, -0.4, 0), (0.5, 0.24, 0.2)),
    (0.4, (0.2, 0.6, -0.1), (0.3, 0.035, 0.05)),
    (0.4, (0, 0.6, 0), (0.4, 0.03, 0.025)),
    (0.4, (-0.2, 0.6, 0.08), (0.3, 0.05, 0.025)),
)


def photo(name: str, reduction: int = 1) -> Array:
    """Return one of the public-domain photographs in scikit-image's wheel, downsampled
    by averaging blocks of `reduction` x `reduction` pixels.
    """
    from skimage import data

    pixels = np.atleast_3d(getattr(data, name)())
    height, width = (side // reduction for side in pixels.shape[:2])
    cut = pixels[: height * reduction, : width * reduction]
    blocks = cut.reshape(1, height, reduction, width, reduction, -1)
    return np.rint(blocks.mean(axis=(2, 4))).astype(np.uint8)


def checkerboard(hole: int = 56) -> tuple[Array, Array]:
    """Return the board of section 5.2, of rank 2, and a mask of a square hole in it."""
    stripes = np.arange(128) // 16 % 2
    mask = np.zeros((1, 128, 128), bool)
    mask[:, 64 - hole // 2 : 64 + hole // 2, 64 - hole // 2 : 64 + hole // 2] = True
    return (stripes[:, None] ^ stripes).astype(float)[None, :, :, None], mask


def phantom(frames: int = 12, side: int = 128) -> Array:
    """Return slices through a head-like arrangement of ellipsoids."""
    across = np.linspace(-1, 1, side)
    depths = np.linspace(-0.45, 0.45, frames)
    grid = np.stack(np.meshgrid(depths, across, across, indexing="ij"), axis=-1)
    volume = sum(
        value * ((((grid - centre) / axes) ** 2).sum(axis=-1) <= 1)
        for value, centre, axes in _ELLIPSOIDS
    )
    return np.clip(volume, 0, 1)[..., None]
