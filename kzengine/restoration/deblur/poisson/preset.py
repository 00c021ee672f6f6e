"""What `fast` and `best` do with a volume, or with points of light."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.image.image import Image
from kzengine.restoration.deblur.poisson.ground import ground_of
from kzengine.restoration.deblur.poisson.lucy import CountingRun, Counts
from kzengine.restoration.deblur.poisson.system import StackConvolution
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.preset import Preset, Problem, Run, Setup, Truth
from kzengine.runtime.arrays import Array
from kzengine.runtime.machine import memory
from kzengine.settings import LoopSettings
from kzengine.systems import System

_BYTES_A_VOXEL = 80  # of working memory, much of it for the margin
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
            ground = ground_of(source)
            system = StackConvolution(
                kernel, _light_of(source.colour, source, ground.level)
            )
            light = _Light(source, ground.level, system.shape)
            counts = Counts(system, ground.variance, source.gaps, settings.seed)
            scale = source.scale.for_type(
                source.scale.dtype if problem.dtype is None else problem.dtype
            )
            brightest = (scale.limits[1] - scale.black) / scale.span
            ceiling = min(brightest - ground.level, float(np.finfo(np.float32).max))
            return CountingRun(counts, ceiling, settings, truth(light)), light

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
    """X is the light above the ground, in a frame of this shape."""

    def __init__(self, source: Image, ground: float, shape: tuple[int, ...]) -> None:
        super().__init__(source)
        self._ground = ground
        self._shape = shape
        self._inside = tuple(map(slice, source.shape[:3]))

    def embed(self, colour: Array) -> Array:
        light = _light_of(colour, self.source, self._ground)
        x = np.full(self._shape, light.mean(), np.float32)
        x[self._inside] = light
        return x

    def lay_out(self, x: Array) -> Array:
        return x[self._inside][..., None] + np.float32(self._ground)

    def lay_out_data(self, system: System, y: Array) -> Array:
        return y[..., None]


def _light_of(colour: Array, source: Image, ground: float) -> Array:
    planes = [source.scale.to_unit(frame[..., 0]) for frame in colour]
    return np.stack(planes) - np.float32(ground)
