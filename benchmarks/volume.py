"""Threads of light under a widefield microscope, against scikit-image's
Richardson-Lucy.

python benchmarks/volume.py
"""

from functools import partial

import numpy as np
import scipy
from common import row, start_table, timed
from skimage.restoration import richardson_lucy

import kzengine as kz
from kzengine.runtime.arrays import Array


def photographed(shape: tuple[int, int, int]) -> tuple[Array, Array, Array]:
    """The truth, the PSF, and the counts, which reach 300."""
    rng = np.random.default_rng(0)
    psf = kz.microscope_psf("widefield", 1.4, 520, (0.08, 0.08, 0.2))
    truth = np.zeros(shape, np.float32)
    for ends in rng.uniform(0.15, 0.85, (shape[1] // 8, 2, 3)) * shape:
        truth[*np.linspace(*ends, 4 * shape[1]).astype(int).T] = 1
    truth = scipy.ndimage.gaussian_filter(truth, 0.6)
    light = scipy.signal.fftconvolve(truth, psf.astype(np.float32), "same").clip(0)
    gain = 300 / light.max()
    return truth * gain, psf, rng.poisson(light * gain).astype(np.float32)


def decibels(result: Array, truth: Array) -> float:
    return float(10 * np.log10(truth.max() ** 2 / np.mean((result - truth) ** 2)))


if __name__ == "__main__":
    truth, psf, counts = photographed((32, 64, 64))
    # Richardson-Lucy has no use for what reaches beyond the stack, and is spared it.
    psf = psf[
        tuple(
            slice(max(0, own // 2 - side // 2 + 1), own // 2 + side // 2)
            for own, side in zip(psf.shape, truth.shape, strict=True)
        )
    ]
    psf /= psf.sum()
    start_table("Method", "PSNR, dB", "Seconds")
    theirs = 0.0
    for steps in (30, 100, 300):
        result, seconds = timed(
            partial(richardson_lucy, counts, psf, steps, clip=False), 1
        )
        theirs = max(theirs, decibels(result, truth))
        row(
            f"Richardson-Lucy, {steps} steps",
            f"{decibels(result, truth):.1f}",
            f"{seconds:.2f}",
        )
    run = partial(kz.deblur, counts, psf, frames=True)
    for steps in range(5, 125, 5):
        ours, seconds = timed(partial(run, max_iter=steps), 1)
        if decibels(ours.image, truth) >= theirs:
            break
    row(
        f"fast, stopped at {steps} steps",
        f"{decibels(ours.image, truth):.1f}",
        f"{seconds:.2f}",
    )
    ours, seconds = timed(run, 1)
    row("fast", f"{decibels(ours.image, truth):.1f}", f"{seconds:.2f}")
