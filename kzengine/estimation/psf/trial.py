"""A trial deconvolution of a few patches with a candidate blur, and its features.

The patches lie apart, so a kernel that was fitted to one has to explain the others too.
"""

import numpy as np
import scipy

from kzengine.blur.base import Blur
from kzengine.estimation.psf.features import Features
from kzengine.estimation.psf.sharpness import gradient_magnitude
from kzengine.image.image import Image
from kzengine.image.scale import scale_of
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.deblur.presets import deblurring
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings

# The iterations of `fast`, by whether it runs in linear light. They show nearly all that
# its full run would.
_STAGES = {False: 6, True: 7}
_NEIGHBOURHOOD = 15  # pixels a side, within which `undershoot` takes the minimum
# Added before logarithms are taken, so that invisible amounts do not count.
_FAINT, _SLIGHT = 0.005, 0.01


class TrialDeconvolution:
    """Patches of one colour channel, on which any number of blurs can be tried.

    `patches` are (count, height, width), and `corners` are their first rows and columns in
    the image. Inputs and results are multiplied by `gain` before they are measured.
    """

    def __init__(self, patches: Array, corners: list[Array], gain: float) -> None:
        self._corners, self._gain = corners, np.float32(gain)
        greys = patches[:, None, ..., None]
        self._estimators = [
            NoiseEstimator(Image(grey, scale_of(grey, None, True))) for grey in greys
        ]
        margin = max(8, min(patches.shape[1:]) // 12)
        self._core = np.s_[:, margin:-margin, margin:-margin]
        before = self._before = self._gain * patches[self._core]
        self._roughness = gradient_magnitude(before).mean() + 1e-9
        self._energy = np.mean(gradient_magnitude(before, 1.5) ** 2) + 1e-12
        self._black = np.quantile(before, 0.002)
        self._darkest = scipy.ndimage.minimum_filter(
            before, _NEIGHBOURHOOD, axes=(1, 2)
        )

    def features(self, blur: Blur) -> Features:
        """Deconvolve the patches with this blur, and return the six features of the result."""
        results = [
            _deblurred(estimator, blur.cropped_at(*corner))
            for estimator, corner in zip(self._estimators, self._corners, strict=True)
        ]
        raw, residual = (
            self._gain * np.array(one)[self._core] for one in zip(*results, strict=True)
        )
        after = raw.clip(0, self._gain)
        squares = gradient_magnitude(residual, 1.0) ** 2
        # The squared gradient of noise is exponential, so its median gives its mean.
        noise = np.median(squares[:, ::2, ::2]) / np.log(2)
        energy = np.mean(gradient_magnitude(after, 1.5) ** 2)
        measures = {
            "residual": max(0.0, squares.mean() - noise) / self._energy + _SLIGHT,
            "roughness": gradient_magnitude(after).mean() / self._roughness + 1e-9,
            "amplification": np.sqrt(energy / self._energy) + 1e-9,
            "below_black": np.sqrt(np.mean((self._black - raw).clip(0) ** 2)) + _FAINT,
            "undershoot": np.sqrt(np.mean((self._darkest - raw).clip(0) ** 2)) + _FAINT,
            "change": np.std(after - self._before) + _SLIGHT,
        }
        logarithms = np.log([*measures.values()]).tolist()
        return Features(**dict(zip(measures, logarithms, strict=True)))


def _deblurred(estimator: NoiseEstimator, blur: Blur) -> tuple[Array, Array]:
    """Return the `fast` deblurring of a part, without post-processing, and its residual."""
    image, stages = estimator.image, _STAGES[blur.linear_light]
    noise = estimator.level_for(blur, blur.linear_light)
    settings = Settings(
        max_iter=stages, noise=noise, halo=0.0, grain=0.0, photons=False
    )
    algorithm = deblurring(Problem(image, settings, blur=blur))
    algorithm.start()
    algorithm.step(
        stages
    )  # without a `Run`, whose records would take a fifth of the time
    sharp = np.empty_like(image.colour)
    algorithm.paint(sharp)
    residual = algorithm.view("residual") * image.scale.span
    return sharp[0, ..., 0], residual[0, ..., 0]
