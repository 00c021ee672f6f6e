"""What `fast` and `best` do with a volume, or with points of light."""

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Embedding, Restoration
from kzengine.imaging.scene import rendered
from kzengine.parallel import memory
from kzengine.settings import ResolvedSettings, Settings
from kzengine.systems import System
from kzengine.tasks.deblur.photons.lucy import RichardsonLucy
from kzengine.tasks.deblur.photons.recognising import is_sparse, unit_sample
from kzengine.tasks.deblur.photons.system import StackConvolution

_MOST_STEPS = {"fast": 120, "best": 400}
_BYTES_A_VOXEL = 80


def start(
    source: NormalizedImage,
    kernel: Array,
    preset: str,
    settings: Settings,
    reference: Array | None,
) -> Restoration:
    """`source` has one channel, and `kernel` three axes."""
    settings = resolve(source, preset, settings).settings
    light = _Light(source)
    system = StackConvolution(kernel, light.embed(source.colour))
    method = RichardsonLucy(
        system,
        light.ground_variance,
        light.ceiling,
        source.gaps,
        settings,
        light.truth(reference),
    )
    return Restoration(method, light)


def resolve(
    source: NormalizedImage, preset: str, settings: Settings
) -> ResolvedSettings:
    if (needed := _BYTES_A_VOXEL * source.colour.size) > 0.8 * memory():
        raise ValueError(
            f"this stack would need {needed / 2**30:.1f} GB; mark a region, or crop it"
        )
    slices = source.shape[0]
    used = settings.otherwise(
        lam=1.0,
        stepsize=1.0,
        batch=slices,
        sequence="cyclic",
        max_iter=_MOST_STEPS[preset],
        tol=0.0,
        seed=0,
        accelerate=True,
        photons=True,
    )
    return ResolvedSettings(used, slices, None)


class _Light(Embedding):
    """X is the light above the ground: a sky, or a camera's offset."""

    def __init__(self, source: NormalizedImage) -> None:
        super().__init__(source)
        values = unit_sample(source)
        darkest, lower, middle = np.quantile(values, [0.001, 0.16, 0.5])
        if is_sparse(source) and source.shape[0] == 1:
            # Half of a sky's pixels lie below its level, and show its noise.
            self._ground = float(middle - (middle - lower) / 2)
            self.ground_variance = float(4 * (middle - lower))
        else:
            self._ground = float(darkest)
            self.ground_variance = 1e-4
        dtype = source.pixels.dtype
        top = (
            np.iinfo(dtype).max
            if dtype.kind in "iu"
            else 1
            if source.bounded
            else np.inf
        )
        self.ceiling = float(source.to_unit(np.array([top]), float)[0]) - self._ground

    def render(self, x: Array) -> Array:
        return rendered(self.source, self.lay_out(x))

    def embed(self, colour: Array) -> Array:
        return np.stack(
            [self.source.to_unit(frame[..., 0]) for frame in colour]
        ) - np.float32(self._ground)

    def lay_out(self, x: Array) -> Array:
        return x[..., None] + np.float32(self._ground)

    def lay_out_data(self, system: System, y: Array) -> Array:
        return y[..., None]
