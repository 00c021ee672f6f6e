"""Filling in missing pixels."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.arrays import Array, squared_norm
from kzengine.parallel import checkpoint, each
from kzengine.priors import Nuclear
from kzengine.priors.local import Local
from kzengine.restore import recipes
from kzengine.restore.first_guess import first_guess
from kzengine.restore.relay import Leg, Relay, plan_legs
from kzengine.restore.restoration import Restoration, Result, check_preset
from kzengine.restore.source import Source, opaque
from kzengine.restore.stages import Stages, stage_settings
from kzengine.settings import Outlook, Settings
from kzengine.solver import sweep_length
from kzengine.stopping import Schedule
from kzengine.systems import Entries
from kzengine.tiles import CELL, Cells, pooled, spans


def inpaint(image: ArrayLike, mask: ArrayLike, preset: str = "fast", frames: bool = False, **settings: Any) -> Result:
    """Fill the pixels of `image` at which `mask` is true. All others come back bit for bit.

    >>> torn = np.full((32, 32), 200, np.uint8)
    >>> torn[10:14] = 0
    >>> int(inpaint(torn, torn == 0).image[12, 5])
    200
    """
    return inpainting(image, mask, preset, frames, **settings).result()


def inpainting(
    image: ArrayLike,
    mask: ArrayLike,
    preset: str = "fast",
    frames: bool = False,
    *,
    reference: ArrayLike | None = None,
    **settings: Any,
) -> Restoration | Relay:
    """The solver behind `inpaint`, before its first step."""
    chosen, source = Settings.of(**settings), Source(image, frames, np.asarray(mask))
    check_preset(preset, source.shape)
    if preset == "paper":
        return _PaperInpainting(source, chosen, reference)
    if len(legs := _legs(source)) == 1:
        return _PhotoInpainting(source, preset, chosen, reference)
    chosen = replace(chosen, max_iter=inpaint_outlook(source, preset, chosen).settings.max_iter)  # alike for all legs
    return Relay(source, legs, partial(_PhotoInpainting, preset=preset, settings=chosen), reference)


def inpaint_outlook(source: Source, preset: str, settings: Settings) -> Outlook:
    """Texture copied into a wide hole will add to the constraints counted here."""
    if preset == "paper":
        system = _paper_system(source)
        return Outlook(_paper_settings(source, system, settings), len(system.norms), system.safe_stepsize(1))
    parts = (source.part(leg.frames) for leg in _legs(source))
    known = max((~_cells(part).pick(_mask(part)) for part in parts), key=np.count_nonzero)
    system = Entries(known, known)
    return Outlook(stage_settings(system, recipes.INPAINT[preset], settings, 0.0), len(system.norms), None)


def _mask(source: Source) -> Array:
    assert source.mask is not None
    return source.mask


def _legs(source: Source) -> list[Leg]:
    """Each value in a damaged cell is held about ten times over, and the pixels once more while they are shown."""
    masks = [*_mask(source)[:, None]] if source.shape[0] > 1 else []
    cells = max(each(lambda mask: int(pooled(mask, CELL, np.logical_or).sum()), masks), default=0)
    return plan_legs(source, 40 * cells * CELL**2 * source.shape[3] + source.pixels[0].nbytes)


def _cells(source: Source) -> Cells:
    checkpoint()
    return Cells(_mask(source), source.read, source.colour_basis())


def _blank_result(source: Source) -> Array:
    """A copy of the input for the fill to go into, in which each transparent hole is already opaque."""
    pixels = source.pixels.copy()
    if pixels.shape[3] > source.shape[3]:
        alphas = pixels[..., -1]
        for alpha, mask in zip(alphas, _mask(source), strict=True):
            if (clear := mask & ~(alpha > 0)).any():
                labels, count = scipy.ndimage.label(mask)
                alpha[(np.bincount(labels[clear], minlength=count + 1) > 0)[labels]] = opaque(alphas[~_mask(source)])
    return pixels


class _Inpainting(Restoration):
    _entries: Entries

    def _lay_out_data(self, y: Array) -> Array:
        return self._lay_out(self._entries.adjoint(y))


class _PaperInpainting(_Inpainting):
    """Section 5.2. X is (height, width, frames, channels), so that tubes run along time and colour."""

    def __init__(self, source: Source, settings: Settings, reference: ArrayLike | None) -> None:
        self._entries = _paper_system(source)
        settings = _paper_settings(source, self._entries, settings)
        super().__init__(source, self._entries, Nuclear(settings.lam), settings, reference)

    def _render(self, x: Array) -> Array:
        pixels, mask = _blank_result(self._source), _mask(self._source)
        pixels[..., : x.shape[3]][mask] = self._source.from_unit(self._lay_out(x)[mask])
        return pixels

    def _embed(self, colour: Array) -> Array:
        return np.ascontiguousarray(self._source.to_unit(colour, float).transpose(1, 2, 0, 3))

    def _lay_out(self, x: Array) -> Array:
        return x.transpose(2, 0, 1, 3)


def _paper_system(source: Source) -> Entries:
    return Entries(source.read(source.whole(), float).transpose(1, 2, 0, 3), ~_mask(source).transpose(1, 2, 0))


def _paper_settings(source: Source, system: Entries, settings: Settings) -> Settings:
    batch = min(settings.batch or len(system.norms), len(system.norms))
    # The nuclear norm dominates once λ is a few times the largest singular value, which this norm bounds.
    frames, height, width, channels = source.shape
    norm = (squared_norm(system.data) * frames * height * width / len(system.norms) * frames * channels) ** 0.5
    steps = min(20_000, 1000 * sweep_length(system, batch)) if _mask(source).any() else 1
    return replace(settings, batch=batch).otherwise(
        lam=float(f"{4 * norm:.2g}"), stepsize=1.9, sequence="cyclic", max_iter=steps, tol=1e-6, noise=0.0, seed=0
    )


class _PhotoInpainting(_Inpainting):
    def __init__(
        self, source: Source, preset: str, settings: Settings, reference: ArrayLike | None, reduced: bool = False
    ) -> None:
        self._cells, self._recipe = _cells(source), recipes.INPAINT[preset]
        self._guess, copied = first_guess(source, self._cells, None if reduced else _fill_reduced_copy)
        self._missing = self._cells.pick(_mask(source))
        self._entries = Entries(self._guess, ~self._missing | copied)
        settings = stage_settings(self._entries, self._recipe, settings, 0.0)
        self._local = Local(self._cells, settings.lam)
        super().__init__(source, self._entries, self._local, settings, reference)

    def _make_schedule(self) -> Schedule:
        first, last = (
            max(sigma, self._settings.noise) for sigma in (self._recipe.first_sigma, self._recipe.last_sigma)
        )
        return Stages(self._recipe.phases, (first, last), self._entries, self._local, self._settings)

    def _start(self) -> tuple[Array, Array]:
        x = vars(self).pop("_guess")  # handed over, so that it is freed after the first step
        return x.copy(), x

    def _render(self, x: Array) -> Array:
        pixels = _blank_result(self._source)
        for some in spans(len(x), (1 << 18) // CELL**2):
            missing = self._missing[some]
            places = tuple(np.broadcast_to(axis, missing.shape)[missing] for axis in self._cells.coordinates(some))
            pixels[..., : x.shape[3]][places] = self._source.from_unit(x[some][missing].clip(0, 1))
        return pixels

    def _embed(self, colour: Array) -> Array:
        return self._source.to_unit(self._cells.pick(colour))

    def _lay_out(self, x: Array) -> Array:
        return self._cells.paste(x, self._source.whole(), self._source.read(self._source.whole()))

    def _lay_out_data(self, y: Array) -> Array:
        return self._cells.paste(
            self._entries.adjoint(y), self._source.whole(), np.zeros(self._source.shape, np.float32)
        )


def _fill_reduced_copy(picture: Array, missing: Array) -> Array:
    source = Source(np.where(missing[..., None], 0, picture.clip(0, 1)), False, missing)
    return _PhotoInpainting(source, "fast", Settings(), None, reduced=True).result().image
