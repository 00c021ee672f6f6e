"""A blurred photograph: the scene goes on past the frame, highlights are clipped, and
there is noise.
"""

from collections.abc import Callable
from copy import copy
from itertools import product

import numpy as np
import scipy

from kzengine.arrays import ALL, Array, Batch, inner, squared_norm
from kzengine.imaging.tiles import Tile, spans, spread
from kzengine.parallel import parallel_map
from kzengine.progress import checkpoint
from kzengine.systems.base import System
from kzengine.systems.convolution import transfer_function

CLIPPED = 0.995
_TILE = 448
_GAUGE = 128
_GAUGES = 9
_BATCH_STEPS = 8


class PhotoBlur(System):
    """One constraint a pixel column. X is (frames, channels, height, width), larger
    than the data by the kernel.

    A step is a block projection damped by γ, Hᵀ(HHᵀ + γ)⁻¹(B − HX), taken tile by tile.
    `read(tile)` gives the blurred picture as (frames, height, width, channels), which
    spares a float copy of all of it.
    """

    def __init__(
        self,
        psf: Array,
        read: Callable[[Tile], Array],
        shape: tuple[int, ...],
        edge_steps: int,
    ) -> None:
        frames, height, width, channels = shape
        self.psf = psf.astype(np.float32)
        self._read = read
        self._size = (height, width)
        self.border = (psf.shape[0] // 2, psf.shape[1] // 2)
        self.shape = (
            frames,
            channels,
            height + 2 * self.border[0],
            width + 2 * self.border[1],
        )
        self.norms = np.full(width, squared_norm(psf))
        self.damping = 1.0
        self._edge_steps = edge_steps
        self._margin = 16 + max(psf.shape)
        runs = [slice(frame, frame + 1) for frame in range(frames)]
        cuts = (spans(side, max(_TILE, 4 * self._margin)) for side in self._size)
        self._tiles = [Tile(*parts) for parts in product(runs, *cuts)]
        # The reported residual is that of a few windows, since all of it would cost a
        # third of a step.
        windows = [*product(runs, *(spans(side, _GAUGE) for side in self._size))]
        self._gauges = [
            Tile(*windows[index]) for index in spread(len(windows), _GAUGES)
        ]
        self._transfers: dict[tuple[int, ...], Array] = {}

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return np.moveaxis(
            scipy.signal.fftconvolve(x, self.psf[None, None], "valid", (2, 3)), 3, 0
        )[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        spread = np.zeros((len(self.norms), *y.shape[1:]))
        spread[batch] = y
        return scipy.signal.fftconvolve(
            np.moveaxis(spread, 0, 3), self.psf[None, None, ::-1, ::-1], "full", (2, 3)
        )

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        chosen = np.zeros(len(self.norms), bool)
        chosen[batch] = True
        parallel_map(
            lambda tile: self._correct_tile(z, x, tile, chosen, stepsize), self._tiles
        )

    def _damped(self, damping: float) -> "PhotoBlur":
        damped = copy(self)
        damped.damping = damping
        return damped

    def residuals(self, x: Array) -> Array:
        total = np.zeros(len(self.norms))
        sums = parallel_map(
            lambda tile: (self._residuals(x, tile)[0] ** 2).sum(
                axis=(0, 1), dtype=float
            ),
            self._tiles,
        )
        for tile, squares in zip(self._tiles, sums, strict=True):
            total[tile.columns] += squares
        return total

    def _misfit(self, x: Array) -> float:
        return sum(
            parallel_map(
                lambda tile: squared_norm(self._residuals(x, tile)[0]), self._gauges
            )
        )

    def _measured(self) -> tuple[float, int]:
        windows = [self._read(tile) for tile in self._gauges]
        return sum(map(squared_norm, windows)), sum(window.size for window in windows)

    def _residuals(self, x: Array, tile: Tile) -> tuple[Array, Array]:
        """B − HX in a tile, as (channels, height, width), and where that is a
        constraint.
        """
        top, left = self.border
        shape = self._fft_shape((tile.height, tile.width))
        scene = x[tile.frames.start, :, tile.rows.start :, tile.columns.start :]
        residuals = self._read(tile)[0].transpose(2, 0, 1).copy()
        known = residuals < CLIPPED
        for plane, residual in zip(
            scene[:, : tile.height + 2 * top, : tile.width + 2 * left],
            residuals,
            strict=True,
        ):
            residual -= _filter(plane, self._transfer(shape), shape)[
                top : top + tile.height, left : left + tile.width
            ]
        if not known.all():
            known |= residuals > 0  # a clipped pixel only says "at least this bright"
            residuals *= known
        return residuals, known

    def _correct_tile(
        self, z: Array, x: Array, tile: Tile, chosen: Array, stepsize: float
    ) -> None:
        if not chosen[tile.grown(self.border[1], self._size).columns].any():
            return
        outer = tile.grown(self._margin, self._size)
        # The part of X that this tile corrects, and where that lies in its work array.
        owned = []
        within = []
        for core, around, side, border in zip(
            tile.index[1:], outer.index[1:], self._size, self.border, strict=True
        ):
            start = (core.start + border) * (core.start > 0)
            stop = core.stop + border * (1 + (core.stop == side))
            owned.append(slice(start, stop))
            within.append(slice(start - around.start, stop - around.start))
        residuals, known = self._residuals(x, outer)
        known &= chosen[outer.columns]
        residuals *= known
        shape = self._fft_shape(residuals.shape[1:])
        padding = [
            (0, 0),
            *(
                (b, n - b - m)
                for b, n, m in zip(self.border, shape, known.shape[1:], strict=True)
            ),
        ]
        residuals = np.pad(residuals, padding)
        padded_known = np.pad(known, padding)
        if chosen.all():
            # Between tiles the margin absorbs the error of taking what lies beyond as
            # zero residual.
            exposed = (outer.height, outer.width) != (
                tile.height + 2 * self._margin,
                tile.width + 2 * self._margin,
            )
            steps = self._project(
                residuals,
                padded_known,
                self._edge_steps if exposed or not known.all() else 0,
            )
        else:
            steps = [*map(self._project_batch, residuals, padded_known)]
        for plane, step in zip(z[tile.frames.start], steps, strict=True):
            plane[tuple(owned)] += stepsize * step[tuple(within)]

    def _project(self, residuals: Array, known: Array, edge_steps: int) -> list[Array]:
        """Nearly everything is known, so solve for the rest: the residual there that
        asks for the smallest step.

        The channels share one solution, since nearly all of the residual is brightness.
        """
        transfer = self._transfer(residuals.shape[1:])
        inverse = 1 / (transfer.real**2 + transfer.imag**2 + np.float32(self.damping))
        if edge_steps:
            unknown = (~known.any(axis=0)).astype(np.float32)
            pull = _filter(residuals.mean(axis=0), inverse) * unknown
            residuals -= _conjugate_gradients(
                lambda guess: _filter(guess, inverse) * unknown, pull, edge_steps
            )
        response = transfer.conj() * inverse
        return [_filter(residual, response) for residual in residuals]

    def _project_batch(self, residual: Array, known: Array) -> Array:
        """Much is unknown, so solve for the batch's multipliers.

        Cut short, this still only brings X closer.
        """
        transfer = self._transfer(residual.shape)
        gram = np.abs(transfer) ** 2 + np.float32(self.damping)
        multipliers = _conjugate_gradients(
            lambda guess: _filter(guess, gram) * known, residual, _BATCH_STEPS
        )
        return _filter(multipliers, transfer.conj())

    def _fft_shape(self, size: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(
            scipy.fft.next_fast_len(n + 2 * b + 4, True)
            for n, b in zip(size, self.border, strict=False)
        )

    def _transfer(self, shape: tuple[int, ...]) -> Array:
        if shape not in self._transfers:
            self._transfers[shape] = transfer_function(self.psf, shape)
        return self._transfers[shape]


def _filter(
    plane: Array, response: Array, shape: tuple[int, ...] | None = None
) -> Array:
    checkpoint()
    spectrum = scipy.fft.rfft2(plane, shape)
    spectrum *= response
    return scipy.fft.irfft2(spectrum, shape or plane.shape, overwrite_x=True)


def _conjugate_gradients(
    apply: Callable[[Array], Array], target: Array, steps: int
) -> Array:
    """A few steps toward apply(x) = target.

    SciPy's `cg` costs more than the FFTs at this size.
    """
    x = np.zeros_like(target)
    remainder = target.copy()
    direction = target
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
