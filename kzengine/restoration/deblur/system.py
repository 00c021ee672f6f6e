"""A blurred photograph: the scene goes on past the frame, highlights are clipped, and
there is noise.
"""

from copy import copy
from functools import partial

import numpy as np
import scipy

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.blur import periodic
from kzengine.blur.periodic import PeriodicFrame
from kzengine.image.boxes import Box, spread
from kzengine.image.boxes import tiles as cut_into_tiles
from kzengine.image.curves import Curve
from kzengine.image.image import Image
from kzengine.image.scale import CLIPPED
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import ALL, Array, Batch, inner, squared_norm
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import checkpoint
from kzengine.systems.base import System

# The reported residual is that of so many windows of this side, since all of it would
# cost a third of a step.
_GAUGES = 6
_GAUGE = 96
_BATCH_STEPS = 8  # of conjugate gradients, for a batch that is not all columns
_NARROW = 14  # each so many pixels of border ask for as many edge steps again


class PhotoBlur(System):
    """One constraint a pixel column. X is (frames, channels, height, width), larger
    than the data by the kernel.

    A step is a block projection damped by γ, Hᵀ(HHᵀ + γ)⁻¹(B − HX), taken tile by tile.
    Given a `curve`, X and B stay encoded, where noise is even, and H acts on the
    light that X stands for. `forward` and `adjoint` are those of H alone.
    """

    def __init__(
        self,
        tiles: BlurTiles,
        source: Image,
        edge_steps: int,
        curve: Curve | None = None,
    ) -> None:
        frames, height, width, channels = source.shape
        self.tiles = tiles
        self.shape = (
            frames,
            channels,
            height + 2 * tiles.border[0],
            width + 2 * tiles.border[1],
        )
        self.norms = np.full(width, squared_norm(tiles.kernel(source.whole)))
        self._source = source
        self._damping = 1.0
        # A wider blur leaves more to find past the frame.
        self._edge_steps = edge_steps * (1 + min(2, max(tiles.border) // _NARROW))
        self._curve = curve
        windows = cut_into_tiles(source.shape, _GAUGE)
        self._gauges = [windows[index] for index in spread(len(windows), _GAUGES)]

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        blurred = np.empty((*self.shape[:2], *self.tiles.size), np.float32)
        for tile in self.tiles.tiles:
            transfer = self.tiles.transfer(tile, self.tiles.frame(tile))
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
            transfer = self.tiles.transfer(tile, self.tiles.frame(tile))
            spread_back = self.tiles.frame(tile).filtered(
                self._framed(np.moveaxis(data, 0, 3)[tile.planar][0], tile),
                transfer.conj(),
            )
            scene = self.tiles.scene_behind(x, tile)
            scene += spread_back[:, : scene.shape[1], : scene.shape[2]]
        return x

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        chosen = np.zeros(len(self.norms), bool)
        chosen[batch] = True
        self.tiles.add_to_scene(z, lambda tile: self._step(x, tile, chosen, stepsize))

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
            x, area, self.tiles.transfer(area, self.tiles.frame(area))
        )[0]

    def _damped(self, damping: float) -> "PhotoBlur":
        damped = copy(self)
        damped._damping = damping
        return damped

    def _misfit(self, x: Array) -> float:
        return sum(
            parallel_map(
                lambda tile: squared_norm(self.residual_in(x, tile)), self._gauges
            )
        )

    def _measured(self) -> tuple[float, int]:
        windows = [self._source.read(tile) for tile in self._gauges]
        return sum(map(squared_norm, windows)), sum(window.size for window in windows)

    def _blurred(self, scene: Array, area: Box, transfer: Array) -> Array:
        top, left = self.tiles.border
        return self.tiles.frame(area).filtered(scene, transfer)[
            top : top + area.size[0], left : left + area.size[1]
        ]

    def _framed(self, planes: Array, area: Box) -> Array:
        top, left = self.tiles.border
        framed = np.zeros((len(planes), *self.tiles.frame(area).shape), planes.dtype)
        framed[:, top : top + area.size[0], left : left + area.size[1]] = planes
        return framed

    def _residual(self, x: Array, area: Box, transfer: Array) -> tuple[Array, Array]:
        """Return B − HX, and where that is a constraint."""
        residual = self._source.read_planes(area)
        known = residual < CLIPPED * self._source.scale.extremes[1]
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
            known |= residual > 0  # a clipped pixel only says "at least this bright"
            residual *= known
        if self._source.gaps is not None:
            known &= ~self._source.gaps[area.index]
            residual *= known
        return residual, known

    def _step(
        self, x: Array, tile: Box, chosen: Array, stepsize: float
    ) -> list[Array] | None:
        outer = self.tiles.outer(tile)
        if not chosen[tile.grown(self.tiles.border[1], self.tiles.size).columns].any():
            return None
        frame = self.tiles.frame(outer)
        transfer = self.tiles.transfer(tile, frame)
        residual, known = self._residual(x, outer, transfer)
        if self._curve:
            slopes = self._curve.slope(self._source.read_planes(outer))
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
                1 - self._framed(seen[None], outer)[0].astype(np.float32)
                if exposed or not seen.all()
                else None
            )
            steps = self._project(
                self._framed(residual, outer), unknown, transfer, stepsize
            )
        else:
            known &= chosen[outer.columns]
            planes = zip(
                self._framed(residual * known, outer),
                self._framed(known, outer),
                strict=True,
            )
            steps = [
                stepsize * self._project_batch(frame, *pair, transfer)
                for pair in planes
            ]
        if not self._curve:
            return steps
        # Back from light. The steeper of the two slopes keeps the step from
        # overshooting.
        top, left = self.tiles.border
        slopes = np.pad(slopes, ((0, 0), (top, top), (left, left)), "edge")
        slopes = np.maximum(
            slopes, self._curve.slope(self.tiles.scene_behind(x, outer))
        )
        return [
            step[: slope.shape[0], : slope.shape[1]] / slope
            for step, slope in zip(steps, slopes, strict=True)
        ]

    def _project(
        self, residual: Array, unknown: Array | None, transfer: Array, stepsize: float
    ) -> list[Array]:
        """Nearly everything is known, so solve for the rest: the residual there that
        asks for the smallest step.

        The channels share one solution, since nearly all of the residual is brightness.
        """
        inverse = 1 / (transfer.real**2 + transfer.imag**2 + np.float32(self._damping))
        checkpoint()
        spectra = scipy.fft.rfft2(residual)
        if unknown is not None and self._edge_steps:
            spectra += best_fill(
                spectra.mean(axis=0), unknown, inverse, self._edge_steps
            )
        spectra *= transfer.conj() * (np.float32(stepsize) * inverse)
        return [periodic.inverse(one, residual.shape[2]) for one in spectra]

    def _project_batch(
        self, frame: PeriodicFrame, residual: Array, known: Array, transfer: Array
    ) -> Array:
        """Much is unknown, so solve for the batch's multipliers.

        Cut short, this still only brings X closer.
        """
        gram = np.abs(transfer) ** 2 + np.float32(self._damping)
        search = ConjugateGradients(lambda y: frame.filtered(y, gram) * known, residual)
        return frame.filtered(search.solved(_BATCH_STEPS), transfer.conj())


def best_fill(spectrum: Array, unknown: Array, weights: Array, steps: int) -> Array:
    """Return the spectrum F of the fill of `unknown` that minimises
    Σ weights |spectrum + F|².

    The search stays among spectra, which spares two transforms.
    """
    # The half spectrum stands for its mirror image too, but for two columns.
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
