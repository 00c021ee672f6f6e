"""What `fast` and `best` do with a volume, or with point sources."""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.block_iterative import BlockIterative
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.deblur.poisson.background import background_of
from kzengine.restoration.deblur.poisson.system import StackConvolution
from kzengine.restoration.deblur.poisson.validation import (
    TINY,
    HeldOutStopRule,
    HeldOutUpdate,
)
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array
from kzengine.runtime.machine import memory
from kzengine.settings import LoopSettings

_MOST_STEPS = {"fast": 120, "best": 400}
_BYTES_PER_VOXEL = 80  # of working memory, much of it for the padding
# The padding starts so many times brighter than the stack. Its light is never in focus, so
# it converges slowly, and the stack would absorb it. Tuned on stacks cut from specimens.
_OUTSIDE = 2.0
_POINTS = (
    "It was taken for points of light on a dark background, and restored by "
    "Richardson-Lucy. If it is a photograph, turn photon noise off."
)


class PoissonDeconvolution(ImageAlgorithm, BlockIterative):
    """Richardson-Lucy deconvolution of one channel, with Nesterov's momentum:

        X ← X (1 + t Hᵀ((B − H X) / H X) / Hᵀ1)

    `algorithms/richardson_lucy.py` has the update and its sources. X is the signal above
    the background, on an FFT grid. A constraint is a slice, and batches of them give the
    ordered-subsets variant (Hudson and Larkin, 1994).
    """

    name = title = "Richardson-Lucy"
    unused = ("noise", "linear_light", "halo", "grain")
    inert = ("noise",)
    views = ("batch", "residual")
    system: StackConvolution

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.image = problem.image.stretched()
        if (needed := _BYTES_PER_VOXEL * self.image.colour.size) > 0.8 * memory():
            raise ValueError(
                f"this stack would need {needed / 2**30:.1f} GB; mark a region, or crop it"
            )
        self.constraints = self.image.shape[0]
        filled = replace(problem.settings, photons=True).otherwise(
            lam=1.0,
            stepsize=1.0,
            batch=self.constraints,
            sequence="cyclic",
            max_iter=_MOST_STEPS[problem.preset],
            tol=0.0,
            noise=0.0,
            seed=0,
            accelerate=True,
        )
        self.settings = LoopSettings(**filled.given())
        if problem.settings.photons is False:
            self.notes = ("A blur across slices is always undone with photon noise.",)
        elif not problem.blur.spans_slices:
            self.notes = (_POINTS,)

    def start(self) -> None:
        image, blur = self.image, self.problem.blur
        kernel = blur.psf()[..., 0] if blur.spans_slices else blur.kernel()[None]
        self._background, variance = background_of(image)
        system = self.system = StackConvolution(kernel, self._signal(image.colour))
        mean = max(float(system.data.mean()), float(TINY))
        x = np.full(system.shape, _OUTSIDE * mean, np.float32)
        x[system.inside] = mean
        self._update = HeldOutUpdate(
            x, system, variance, image.gaps, self.settings.seed
        )
        self._update.ceiling = self._ceiling()
        self._start_from(
            system, x, x, HeldOutStopRule(self.settings, self._update.errors)
        )

    def _ceiling(self) -> float:
        """Return the most that the result's type holds.

        A peak that is limited to this during the run spreads out, and so keeps its flux.
        """
        scale, dtype = self.image.scale, self.problem.dtype
        scale = scale.for_type(scale.dtype if dtype is None else dtype)
        brightest = (scale.limits[1] - scale.black) / scale.span
        return min(brightest - self._background, float(np.finfo(np.float32).max))

    def _iterate(self, batches: Array | list[slice]) -> None:
        has_momentum = self.settings.accelerate and self._is_full_batch
        for batch in batches:
            self._update.batch = batch
            nesterov = max(0, self.iteration - 1) / (self.iteration + 2)
            momentum = nesterov if has_momentum else 0.0
            self._x = self._z = self._update.step(momentum, self.settings.stepsize)
            self.iteration += 1

    def to_image(self, x: Array) -> Array:
        return x[self.system.inside][..., None] + np.float32(self._background)

    def from_image(self, colour: Array) -> Array:
        signal = self._signal(colour)
        x = np.full(self.system.shape, signal.mean(), np.float32)
        x[self.system.inside] = signal
        return x

    def _data_to_image(self, y: Array) -> Array:
        return y[..., None]

    def _signal(self, colour: Array) -> Array:
        planes = [self.image.scale.to_unit(frame[..., 0]) for frame in colour]
        return np.stack(planes) - np.float32(self._background)
