"""A blurred photograph as a system: with an unobserved boundary, clipping and noise."""

from functools import partial

import numpy as np
import scipy

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.blur import periodic
from kzengine.blur.periodic import FFTGrid
from kzengine.image.boxes import Box, stratified_indices
from kzengine.image.boxes import tiles as cut_into_tiles
from kzengine.image.curves import Curve
from kzengine.image.image import Image
from kzengine.image.saturation import CLIPPED
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import ALL, Array, Batch, inner, squared_norm
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import checkpoint
from kzengine.systems.base import System

# The reported residual is that of so many windows of this side, since all of it would
# cost a third of a step.
_WINDOWS = 6
_WINDOW_SIDE = 96
_BATCH_STEPS = 8  # of conjugate gradients, for a batch that is not all columns
_NARROW = 14  # each so many pixels of border add `boundary_steps` once more


class PhotoBlur(System):
    """One constraint a pixel column. X is (frames, channels, height, width), larger
    than the data by the kernel.

    Given a tone `curve`, X and B stay encoded, where the noise has constant variance, and
    H acts on the linear light that X stands for. `forward` and `adjoint` are those of H
    alone. `boundary_steps` is the effort that `project` spends on unobserved pixels.
    """

    def __init__(
        self,
        tiles: BlurTiles,
        image: Image,
        boundary_steps: int,
        curve: Curve | None = None,
    ) -> None:
        frames, height, width, channels = image.shape
        self.tiles = tiles
        self.shape = (
            frames,
            channels,
            height + 2 * tiles.border[0],
            width + 2 * tiles.border[1],
        )
        self.norms = np.full(width, squared_norm(tiles.kernel(image.whole)))
        self.image = image
        # A wider blur has a wider unobserved boundary.
        self._boundary_steps = boundary_steps * (
            1 + min(2, max(tiles.border) // _NARROW)
        )
        self._curve = curve
        windows = cut_into_tiles(image.shape, _WINDOW_SIDE)
        self._windows = [
            windows[index] for index in stratified_indices(len(windows), _WINDOWS)
        ]

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        blurred = np.empty((*self.shape[:2], *self.tiles.size), np.float32)
        for tile in self.tiles.tiles:
            transfer = self.tiles.transfer(tile, self.tiles.grid(tile))
            blurred[tile.planar] = [
                self._blurred(plane, tile, transfer)
                for plane in self.tiles.scene_behind(x, tile)
            ]
        return np.moveaxis(blurred, 3, 0)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        data = np.zeros((len(self.norms), *y.shape[1:]), np.float32)
        data[batch] = y
        x = np.zeros(self.shape, np.float32)
        for tile in self.tiles.tiles:
            transfer = self.tiles.transfer(tile, self.tiles.grid(tile))
            correlated = self.tiles.grid(tile).filtered(
                self._padded(np.moveaxis(data, 0, 3)[tile.planar][0], tile),
                transfer.conj(),
            )
            scene = self.tiles.scene_behind(x, tile)
            scene += correlated[:, : scene.shape[1], : scene.shape[2]]
        return x

    def project(
        self, z: Array, x: Array, batch: Batch, stepsize: float, damping: float
    ) -> None:
        """Z += t Hᵀ(HHᵀ + γ)⁻¹(B − HX) over the batch, tile by tile. γ is `damping`."""
        chosen = np.zeros(len(self.norms), bool)
        chosen[batch] = True
        self.tiles.add_to_scene(
            z, lambda tile: self._step(x, tile, chosen, stepsize, np.float32(damping))
        )

    def residuals(self, x: Array) -> Array:
        total = np.zeros(len(self.norms))
        sums = parallel_map(
            lambda tile: (self.residual_in(x, tile) ** 2).sum(axis=(0, 1), dtype=float),
            self.tiles.tiles,
        )
        for tile, squares in zip(self.tiles.tiles, sums, strict=True):
            total[tile.columns] += squares
        return total

    def residual_in(self, x: Array, area: Box) -> Array:
        """Return B − HX there, as (channels, height, width)."""
        return self._residual(
            x, area, self.tiles.transfer(area, self.tiles.grid(area))
        )[0]

    def _residual_energy(self, x: Array) -> float:
        return sum(
            parallel_map(
                lambda tile: squared_norm(self.residual_in(x, tile)), self._windows
            )
        )

    def _data_energy(self) -> tuple[float, int]:
        windows = [self.image.read(tile) for tile in self._windows]
        return sum(map(squared_norm, windows)), sum(window.size for window in windows)

    def _blurred(self, scene: Array, area: Box, transfer: Array) -> Array:
        top, left = self.tiles.border
        return self.tiles.grid(area).filtered(scene, transfer)[
            top : top + area.size[0], left : left + area.size[1]
        ]

    def _padded(self, planes: Array, area: Box) -> Array:
        top, left = self.tiles.border
        padded = np.zeros((len(planes), *self.tiles.grid(area).shape), planes.dtype)
        padded[:, top : top + area.size[0], left : left + area.size[1]] = planes
        return padded

    def _residual(self, x: Array, area: Box, transfer: Array) -> tuple[Array, Array]:
        """Return B − HX, and where that is a constraint."""
        residual = self.image.read_planes(area)
        known = residual < CLIPPED * self.image.scale.extremes[1]
        for scene, plane in zip(
            self.tiles.scene_behind(x, area), residual, strict=True
        ):
            if self._curve:
                plane -= self._curve.to_encoded(
                    self._blurred(self._curve.to_linear(scene), area, transfer)
                )
            else:
                plane -= self._blurred(scene, area, transfer)
        if not known.all():
            known |= residual > 0  # a clipped pixel is only a lower bound
            residual *= known
        if self.image.gaps is not None:
            known &= ~self.image.gaps[area.index]
            residual *= known
        return residual, known

    def _step(
        self, x: Array, tile: Box, chosen: Array, stepsize: float, damping: np.float32
    ) -> list[Array] | None:
        outer = self.tiles.outer(tile)
        if not chosen[tile.grown(self.tiles.border[1], self.tiles.size).columns].any():
            return None
        grid = self.tiles.grid(outer)
        transfer = self.tiles.transfer(tile, grid)
        residual, known = self._residual(x, outer, transfer)
        if self._curve:
            slopes = self._curve.slope(self.image.read_planes(outer))
            residual *= slopes
        if chosen.all():
            # Between tiles the margin absorbs the error of taking what lies beyond as
            # zero residual.
            margins = 2 * self.tiles.margin
            exposed = outer.size != (
                tile.size[0] + margins,
                tile.size[1] + margins,
            )
            seen = np.asarray(known.any(axis=0))
            unknown = (
                1 - self._padded(seen[None], outer)[0].astype(np.float32)
                if exposed or not seen.all()
                else None
            )
            steps = self._project_all(
                self._padded(residual, outer), unknown, transfer, stepsize, damping
            )
        else:
            known &= chosen[outer.columns]
            planes = zip(
                self._padded(residual * known, outer),
                self._padded(known, outer),
                strict=True,
            )
            steps = [
                stepsize * self._project_batch(grid, *pair, transfer, damping)
                for pair in planes
            ]
        if not self._curve:
            return steps
        # Convert the step from linear light to encoded values. Dividing by the steeper of
        # the slopes at B and at X keeps it from overshooting.
        top, left = self.tiles.border
        slopes = np.pad(slopes, ((0, 0), (top, top), (left, left)), "edge")
        slopes = np.maximum(
            slopes, self._curve.slope(self.tiles.scene_behind(x, outer))
        )
        return [
            step[: slope.shape[0], : slope.shape[1]] / slope
            for step, slope in zip(steps, slopes, strict=True)
        ]

    def _project_all(
        self,
        residual: Array,
        unknown: Array | None,
        transfer: Array,
        stepsize: float,
        damping: np.float32,
    ) -> list[Array]:
        """Project onto all columns, by FFT.

        Where the residual is `unknown`, it is filled with the values that give the smallest
        step. The channels share one fill, since nearly all of the residual is luminance.
        """
        inverse = 1 / (transfer.real**2 + transfer.imag**2 + damping)
        checkpoint()
        spectra = scipy.fft.rfft2(residual)
        if unknown is not None and self._boundary_steps:
            spectra += least_squares_fill(
                spectra.mean(axis=0), unknown, inverse, self._boundary_steps
            )
        spectra *= transfer.conj() * (np.float32(stepsize) * inverse)
        return [periodic.inverse(one, residual.shape[2]) for one in spectra]

    def _project_batch(
        self,
        grid: FFTGrid,
        residual: Array,
        known: Array,
        transfer: Array,
        damping: np.float32,
    ) -> Array:
        """Project onto some columns, by conjugate gradients on their Lagrange multipliers.

        Even when truncated, the step reduces the distance to the solution.
        """
        gram = np.abs(transfer) ** 2 + damping
        search = ConjugateGradients(lambda y: grid.filtered(y, gram) * known, residual)
        return grid.filtered(search.solved(_BATCH_STEPS), transfer.conj())


def least_squares_fill(
    spectrum: Array, unknown: Array, weights: Array, steps: int
) -> Array:
    """Return the spectrum F of the fill of `unknown` that minimises
    Σ weights |spectrum + F|².

    Conjugate gradients work on spectra throughout, which spares two transforms.
    """
    # All but these columns of a half spectrum also stand for their conjugates.
    alone = [0] if unknown.shape[1] % 2 else [0, -1]

    def product(a: Array, b: Array) -> float:
        return 2 * inner(a, b) - inner(a[:, alone], b[:, alone])

    def confined(half: Array) -> Array:
        checkpoint()
        fill = scipy.fft.irfft2(half, unknown.shape)
        fill *= unknown
        return scipy.fft.rfft2(fill)

    # Made complex once, or NumPy would do that again at each product.
    weighted = partial(np.multiply, weights.astype(spectrum.dtype))
    search = ConjugateGradients(weighted, -weighted(spectrum), confined, product)
    return search.solved(steps)
