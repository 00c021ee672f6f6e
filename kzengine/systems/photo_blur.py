"""A blurred photograph: the scene goes on past the frame, highlights are clipped, and there is noise."""

from collections.abc import Callable
from itertools import product

import numpy as np
import scipy

from kzengine.arrays import ALL, Array, Batch, inner, squared_norm
from kzengine.parallel import checkpoint, each
from kzengine.systems.base import System
from kzengine.systems.convolution import transfer_function
from kzengine.tiles import Tile, spans

CLIPPED = 0.995
_TILE = 448
_EDGE_STEPS = 5
_BATCH_STEPS = 8


class PhotoBlur(System):
    """One constraint a pixel column. X is (frames, channels, height, width), larger than the data by the kernel.

    A step is a block projection damped by γ, Hᵀ(HHᵀ + γ)⁻¹(B − HX), taken tile by tile. `read(tile)` gives the
    blurred picture as (frames, height, width, channels), which spares a float copy of all of it.
    """

    def __init__(self, psf: Array, read: Callable[[Tile], Array], shape: tuple[int, ...]) -> None:
        frames, height, width, channels = shape
        self._psf, self._read, self._size = psf.astype(np.float32), read, (height, width)
        self.border = (psf.shape[0] // 2, psf.shape[1] // 2)
        self.shape = (frames, channels, height + 2 * self.border[0], width + 2 * self.border[1])
        self.norms = np.full(width, squared_norm(psf))
        self.damping = 1.0
        self._margin = 16 + max(psf.shape)
        runs = [slice(frame, frame + 1) for frame in range(frames)]
        cuts = (spans(side, max(_TILE, 4 * self._margin)) for side in self._size)
        self._tiles = [Tile(*parts) for parts in product(runs, *cuts)]
        self._transfers: dict[tuple[int, ...], Array] = {}

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return np.moveaxis(scipy.signal.fftconvolve(x, self._psf[None, None], "valid", (2, 3)), 3, 0)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        spread = np.zeros((len(self.norms), *y.shape[1:]))
        spread[batch] = y
        return scipy.signal.fftconvolve(np.moveaxis(spread, 0, 3), self._psf[None, None, ::-1, ::-1], "full", (2, 3))

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        chosen = np.zeros(len(self.norms), bool)
        chosen[batch] = True
        each(lambda tile: self._correct_tile(z, x, tile, chosen, stepsize), self._tiles)

    def residuals(self, x: Array) -> Array:
        def by_column(tile: Tile) -> Array:
            return sum((residual**2).sum(axis=0, dtype=float) for residual, _ in self._residuals(x, tile))

        total = np.zeros(len(self.norms))
        for tile, squares in zip(self._tiles, each(by_column, self._tiles), strict=True):
            total[tile.columns] += squares
        return total

    def _measured(self) -> tuple[float, int]:
        energy = sum(each(lambda tile: squared_norm(self._read(tile)), self._tiles))
        return energy, self.shape[0] * self.shape[1] * self._size[0] * self._size[1]

    def _residuals(self, x: Array, tile: Tile) -> list[tuple[Array, Array]]:
        """For each channel of a tile: B − HX, and where that is a constraint."""
        (top, left), found = self.border, []
        scene = x[tile.frames.start, :, tile.rows.start : tile.rows.stop + 2 * top, tile.columns.start :]
        data = self._read(tile)[0]
        (height, width, _), shape = data.shape, self._fft_shape(data.shape)
        for plane, seen in zip(scene[..., : width + 2 * left], np.moveaxis(data, 2, 0), strict=True):
            checkpoint()
            predicted = scipy.fft.irfft2(scipy.fft.rfft2(plane, shape) * self._transfer(shape), shape)
            residual = seen - predicted[top : top + height, left : left + width]
            known = (seen < CLIPPED) | (residual > 0)  # a clipped pixel only says "at least this bright"
            found.append((residual * known, known))
        return found

    def _correct_tile(self, z: Array, x: Array, tile: Tile, chosen: Array, stepsize: float) -> None:
        if not chosen[tile.grown(self.border[1], self._size).columns].any():
            return
        outer = tile.grown(self._margin, self._size)
        owned, within = [], []  # the part of X that this tile corrects, and where that lies in its work array
        for core, around, side, border in zip(tile.index[1:], outer.index[1:], self._size, self.border, strict=True):
            start, stop = (core.start + border) * (core.start > 0), core.stop + border * (1 + (core.stop == side))
            owned.append(slice(start, stop))
            within.append(slice(start - around.start, stop - around.start))
        for plane, (residual, known) in zip(z[tile.frames.start], self._residuals(x, outer), strict=True):
            shape = self._fft_shape(residual.shape)
            padding = [(b, n - b - m) for b, n, m in zip(self.border, shape, residual.shape, strict=True)]
            known &= chosen[outer.columns]
            project = self._project if chosen.all() else self._project_batch
            step = project(np.pad(residual * known, padding), np.pad(known, padding))
            plane[tuple(owned)] += stepsize * step[tuple(within)]

    def _project(self, residual: Array, known: Array) -> Array:
        """Nearly everything is known, so solve for the rest: the residual there that asks for the smallest step."""
        transfer, unknown = self._transfer(residual.shape), ~known
        inverse = 1 / (np.abs(transfer) ** 2 + np.float32(self.damping))
        pull = -_filter(residual, inverse) * unknown
        residual += _conjugate_gradients(lambda guess: _filter(guess, inverse) * unknown, pull, _EDGE_STEPS)
        return _filter(residual, transfer.conj() * inverse)

    def _project_batch(self, residual: Array, known: Array) -> Array:
        """Much is unknown, so solve for the batch's multipliers. Cut short, this still only brings X closer."""
        transfer = self._transfer(residual.shape)
        gram = np.abs(transfer) ** 2 + np.float32(self.damping)
        multipliers = _conjugate_gradients(lambda guess: _filter(guess, gram) * known, residual, _BATCH_STEPS)
        return _filter(multipliers, transfer.conj())

    def _fft_shape(self, size: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(scipy.fft.next_fast_len(n + 2 * b + 4, True) for n, b in zip(size, self.border, strict=False))

    def _transfer(self, shape: tuple[int, ...]) -> Array:
        if shape not in self._transfers:
            self._transfers[shape] = transfer_function(self._psf, shape)
        return self._transfers[shape]


def _filter(plane: Array, response: Array) -> Array:
    checkpoint()
    spectrum = scipy.fft.rfft2(plane)
    spectrum *= response
    return scipy.fft.irfft2(spectrum, plane.shape, overwrite_x=True)


def _conjugate_gradients(apply: Callable[[Array], Array], target: Array, steps: int) -> Array:
    """A few steps toward apply(x) = target. SciPy's `cg` costs more than the FFTs at this size."""
    x, remainder, direction = np.zeros_like(target), target.copy(), target
    size = inner(remainder, remainder)
    for _ in range(steps):
        image = apply(direction)
        if not (curvature := inner(direction, image)) > 1e-30:
            break
        x += (size / curvature) * direction
        remainder -= (size / curvature) * image
        size, before = inner(remainder, remainder), size
        direction = remainder + (size / before) * direction
    return x
