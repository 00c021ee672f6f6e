"""What `fast` and `best` do with a volume, or with points of light."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.pixels.observation import Observation
from kzengine.restoring.embedding import Embedding
from kzengine.restoring.preset import Preset, Problem, Run, Setup, Truth
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import memory
from kzengine.settings import LoopSettings
from kzengine.systems import System
from kzengine.tasks.deblur.photons.lucy import CountingRun, Counts
from kzengine.tasks.deblur.photons.recognising import is_sparse
from kzengine.tasks.deblur.photons.system import StackConvolution

_BYTES_A_VOXEL = 80  # of working memory, mostly for padded spectra
_POINTS = (
    "It was taken for points of light on a dark ground, and restored by "
    "Richardson-Lucy. If it is a photograph, turn photon noise off."
)


@dataclass(frozen=True)
class CountedLight(Preset):
    steps: int
    """The most that it takes."""

    def set_up(self, problem: Problem) -> Setup:
        """The problem has one channel."""
        source = problem.source.stretched()
        if (needed := _BYTES_A_VOXEL * source.colour.size) > 0.8 * memory():
            raise ValueError(
                f"this stack would need {needed / 2**30:.1f} GB; mark a region, or crop it"
            )
        filled = problem.settings.otherwise(
            lam=1.0,
            stepsize=1.0,
            batch=source.shape[0],
            sequence="cyclic",
            max_iter=self.steps,
            tol=0.0,
            noise=0.0,
            seed=0,
            accelerate=True,
        )
        settings = LoopSettings(**replace(filled, photons=True).given())
        is_volume = problem.blur.spans_slices
        kernel = (
            problem.blur.psf()[..., 0] if is_volume else problem.blur.kernel()[None]
        )

        def start(frames: slice, truth: Truth) -> Run:
            light = _Light(source)
            system = StackConvolution(kernel, light.embed(source.colour))
            counts = Counts(system, light.ground_variance, source.gaps, settings.seed)
            return CountingRun(counts, light.ceiling, settings, truth(light)), light

        notes = () if is_volume else (_POINTS,)
        if problem.settings.photons is False:
            notes = ("A blur across slices is always undone with photon noise.",)
        return Setup(
            settings,
            source.shape[0],
            start,
            method="Richardson-Lucy",
            unused=("noise", "linear_light", "halo", "grain"),
            notes=notes,
        )


class _Light(Embedding):
    """X is the light above the ground: a sky, or a camera's offset."""

    def __init__(self, source: Observation) -> None:
        super().__init__(source)
        darkest, lower, middle = np.quantile(source.sample(), [0.001, 0.16, 0.5])
        if source.shape[0] == 1 and is_sparse(source):
            # Half of a sky's pixels lie below its level, and show its noise.
            self._ground = float(middle - (middle - lower) / 2)
            self.ground_variance = float(4 * (middle - lower))
        else:
            self._ground = float(darkest)
            self.ground_variance = 1e-4
        scale = source.scale
        brightest = (scale.limits[1] - scale.black) / scale.span
        self.ceiling = min(brightest - self._ground, float(np.finfo(np.float32).max))

    def embed(self, colour: Array) -> Array:
        planes = [self.source.scale.to_unit(frame[..., 0]) for frame in colour]
        return np.stack(planes) - np.float32(self._ground)

    def lay_out(self, x: Array) -> Array:
        return x[..., None] + np.float32(self._ground)

    def lay_out_data(self, system: System, y: Array) -> Array:
        return y[..., None]
