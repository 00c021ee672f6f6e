"""Undoing a known blur."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.parallel import each
from kzengine.priors import Nuclear
from kzengine.priors.local import Local
from kzengine.restore import recipes
from kzengine.restore.highlights import with_highlights_tamed
from kzengine.restore.kernels import as_kernel
from kzengine.restore.noise import estimate_noise
from kzengine.restore.relay import Leg, Relay, plan_legs
from kzengine.restore.restoration import Restoration, Result, check_preset
from kzengine.restore.source import Source
from kzengine.restore.stages import Stages, stage_settings
from kzengine.settings import Outlook, Settings
from kzengine.stopping import Schedule
from kzengine.systems import Convolution
from kzengine.systems.photo_blur import PhotoBlur
from kzengine.tiles import Tile, Whole

NOISE_FLOOR = 0.005
"""No real kernel is exact, and its error acts as noise."""
_PAPER_MARGIN = 14
_BYTES_A_VALUE = 16  # Z, X, the next X, and room for tiles


def deblur(image: ArrayLike, psf: ArrayLike, preset: str = "fast", frames: bool = False, **settings: Any) -> Result:
    """Undo the convolution of `image` with `psf`.

    >>> deblur(np.full((32, 32), 0.5), np.ones((3, 3))).image.round(3)[0, :3]
    array([0.5, 0.5, 0.5])
    """
    return deblurring(image, psf, preset, frames, **settings).result()


def deblurring(
    image: ArrayLike,
    psf: ArrayLike,
    preset: str = "fast",
    frames: bool = False,
    *,
    reference: ArrayLike | None = None,
    **settings: Any,
) -> Restoration | Relay:
    """The solver behind `deblur`, before its first step."""
    chosen, source = Settings.of(**settings), Source(image, frames)
    check_preset(preset, source.shape)
    kernel = as_kernel(psf, source.shape[1:3] if min(source.shape[1:3]) > 1 else None)
    if preset == "paper":
        return _PaperDeblurring(source, kernel, chosen, reference)
    if len(legs := _legs(source)) == 1:
        return _PhotoDeblurring(source, kernel, preset, chosen, reference)
    # One noise level for all legs, or the picture would jump where they meet.
    chosen = replace(chosen, noise=deblur_outlook(source, kernel, preset, chosen).settings.noise)
    return Relay(source, legs, partial(_PhotoDeblurring, kernel=kernel, preset=preset, settings=chosen), reference)


def deblur_outlook(source: Source, kernel: Array, preset: str, settings: Settings) -> Outlook:
    if preset == "paper":
        system = _paper_system(source, kernel)
        chosen = _paper_settings(source, system, settings)
        return Outlook(chosen, len(system.norms), system.safe_stepsize(chosen.batch))
    seen = with_highlights_tamed(source, kernel) if len(_legs(source)) == 1 else source
    blur = _photo_system(seen, kernel, preset)
    return Outlook(_photo_settings(seen, blur, preset, settings), len(blur.norms), None)


def _legs(source: Source) -> list[Leg]:
    return plan_legs(source, _BYTES_A_VALUE * source.colour[0].size)


class _PaperDeblurring(Restoration):
    """Section 5.4: channels count as frames, and the picture is mirrored at its borders."""

    def __init__(self, source: Source, kernel: Array, settings: Settings, reference: ArrayLike | None) -> None:
        system, self._margin = _paper_system(source, kernel), _paper_margin(kernel)
        settings = _paper_settings(source, system, settings)
        super().__init__(source, system, Nuclear(settings.lam), settings, reference)

    def _render(self, x: Array) -> Array:
        pixels = self._source.pixels.copy()
        colour = self._source.from_unit(self._lay_out(self._path.decode(x)))
        pixels[..., : colour.shape[3]] = np.maximum(colour, 0) if self._source.non_negative else colour
        return pixels

    def _embed(self, colour: Array) -> Array:
        return _as_tensor(self._source.to_unit(colour, float), self._margin)

    def _lay_out(self, x: Array) -> Array:
        frames, height, width, channels = self._source.shape
        inside = x[self._margin : -self._margin, :, self._margin : -self._margin]
        return inside.reshape(width, frames, channels, height).transpose(1, 3, 0, 2)

    def _lay_out_data(self, y: Array) -> Array:
        return self._lay_out(y)


def _paper_margin(kernel: Array) -> int:
    return max(_PAPER_MARGIN, *kernel.shape)


def _as_tensor(colour: Array, margin: int) -> Array:
    columns_first = colour.transpose(2, 0, 3, 1).reshape(colour.shape[2], -1, colour.shape[1])
    return np.pad(columns_first, ((margin, margin), (0, 0), (margin, margin)), "symmetric")


def _paper_system(source: Source, kernel: Array) -> Convolution:
    margin = _paper_margin(kernel)
    return Convolution(kernel, _as_tensor(source.read(source.whole(), float), margin), margin)


def _paper_settings(source: Source, system: Convolution, settings: Settings) -> Settings:
    batch = min(settings.batch or 80, len(system.norms))
    return replace(settings, batch=batch).otherwise(
        lam=0.1,
        stepsize=0.6 * system.safe_stepsize(batch),
        sequence="cyclic",
        max_iter=1000,
        tol=1e-6,
        noise=estimate_noise(source) if settings.noise is None else None,
        seed=0,
    )


class _PhotoDeblurring(Restoration):
    def __init__(
        self, source: Source, kernel: Array, preset: str, settings: Settings, reference: ArrayLike | None
    ) -> None:
        self._seen = with_highlights_tamed(source, kernel)
        self._blur = _photo_system(self._seen, kernel, preset)
        self._recipe = recipes.DEBLUR[preset]
        settings = _photo_settings(self._seen, self._blur, preset, settings)
        self._local = Local(Whole(source.shape[0], self._blur.shape[2:], source.colour_basis()), settings.lam)
        super().__init__(source, self._blur, self._local, settings, reference)

    def view(self, name: str) -> Array:
        if name == "residual":
            return self._seen.read(self._seen.whole()) - self._lay_out_data(self._blur.forward(self._x))
        if name == "batch":
            used = np.zeros((len(self._blur.norms), 1), np.float32)
            used[[] if self.last_batch is None else self.last_batch] = 1
            return np.broadcast_to(used, self._source.shape)
        return super().view(name)

    def _make_schedule(self) -> Schedule:
        blur, recipe, noise = self._blur, self._recipe, max(self._settings.noise, 1e-4)
        last = recipe.last_sigma * noise

        def damp(sigma: float) -> None:
            blur.damping = recipe.damping * (noise / sigma) ** 2

        sigmas = max(recipe.first_sigma, 2 * last), last
        return Stages(recipe.phases, sigmas, blur, self._local, self._settings, damp)

    def _start(self) -> tuple[Array, Array]:
        x = self._embed(self._source.colour)
        return x.copy(), x

    def _render(self, x: Array) -> Array:
        source, inside = self._source, self._lay_out(x)
        pixels = source.pixels.copy()

        def fill(piece: Tile) -> None:
            colour = source.from_unit(inside[piece.index].clip(0, 1) if source.bounded else inside[piece.index])
            colour = np.maximum(colour, 0) if source.non_negative and not source.bounded else colour
            for channel in range(colour.shape[3]):
                pixels[piece.index][..., channel] = colour[..., channel]

        each(fill, source.pieces())
        return pixels

    def _embed(self, colour: Array) -> Array:
        x, (top, left) = np.empty(self._blur.shape, np.float32), self._blur.border
        inside = self._lay_out(x)
        each(
            lambda piece: np.copyto(inside[piece.index], self._source.to_unit(colour[piece.index])),
            self._source.pieces(),
        )
        bottom, right = x.shape[2] - top, x.shape[3] - left
        x[:, :, :top], x[:, :, bottom:] = x[:, :, top : top + 1], x[:, :, bottom - 1 : bottom]
        x[..., :left], x[..., right:] = x[..., left : left + 1], x[..., right - 1 : right]
        return x

    def _lay_out(self, x: Array) -> Array:
        top, left = self._blur.border
        return x[:, :, top : x.shape[2] - top, left : x.shape[3] - left].transpose(0, 2, 3, 1)

    def _lay_out_data(self, y: Array) -> Array:
        return y.transpose(1, 3, 0, 2)


def _photo_system(source: Source, kernel: Array, preset: str) -> PhotoBlur:
    return PhotoBlur(kernel, source.read, source.shape, recipes.DEBLUR[preset].edge_steps)


def _photo_settings(source: Source, system: PhotoBlur, preset: str, settings: Settings) -> Settings:
    noise = settings.noise
    if noise is None:
        # In a sharp picture fine detail passes for noise, and there is no blur whose undoing would amplify either.
        noise = max(estimate_noise(source, system.psf), NOISE_FLOOR) if any(system.border) else NOISE_FLOOR
    return stage_settings(system, recipes.DEBLUR[preset], settings, noise)
