"""Threads of light under a widefield microscope, against scikit-image's Richardson-Lucy.

python benchmarks/volume.py [SLICES HEIGHT WIDTH]

At the full size of 64 x 512 x 512 the peer would take a quarter of an hour. So a few of its
steps are timed, and its best PSNR comes from the same steps with the PSF's spectrum kept.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import scipy
from common import in_own_process, row, start_table, timed
from skimage.restoration import richardson_lucy

import kzengine as kz
from kzengine.runtime.arrays import Array

MOST_STEPS, TIMED_STEPS, EVERY = 300, 3, 10


def photographed(shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Return the truth, the PSF, and the counts, which reach 300."""
    rng = np.random.default_rng(0)
    psf = np.float32(kz.microscope_psf("widefield", 1.4, 520, (0.08, 0.08, 0.2)))
    truth = np.zeros(shape, np.float32)
    for ends in rng.uniform(0.15, 0.85, (shape[1] // 8, 2, 3)) * shape:
        truth[*np.linspace(*ends, 4 * shape[1]).astype(int).T] = 1
    truth = scipy.ndimage.gaussian_filter(truth, 0.6)
    light = scipy.signal.fftconvolve(truth, psf, "same").clip(0)
    gain = 300 / light.max()
    return truth * gain, psf, rng.poisson(light * gain).astype(np.float32)


def decibels(result: Array, truth: Array) -> float:
    return float(10 * np.log10(truth.max() ** 2 / np.mean((result - truth) ** 2)))


def peers_iterates(counts: Array, psf: Array) -> Iterator[Array]:
    """Yield what scikit-image gives after each step."""
    halves = np.array(psf.shape) // 2
    frame = [scipy.fft.next_fast_len(int(side), True) for side in counts.shape + halves]
    padded = np.zeros(frame, np.float32)
    padded[np.ix_(*(np.arange(-half, half + 1) for half in halves))] = psf
    transfer = scipy.fft.rfftn(padded)

    def filtered(values: Array, response: Array) -> Array:
        spectrum = scipy.fft.rfftn(values, frame, workers=-1) * response
        return scipy.fft.irfftn(spectrum, frame, workers=-1)[
            tuple(map(slice, counts.shape))
        ]

    mirrored = transfer.conj()
    x = np.full_like(counts, 0.5)
    while True:
        x = x * filtered(counts / (filtered(x, transfer) + 1e-12), mirrored)
        yield x


def restore(folder: Path) -> None:
    counts, psf = (np.load(folder / f"{name}.npy") for name in ("counts", "psf"))
    np.save(folder / "result.npy", kz.deblur(counts, psf, frames=True).image)


def main(shape: tuple[int, ...]) -> None:
    truth, psf, counts = photographed(shape)
    start_table("Method", "PSNR, dB", "Seconds", "Peak MB")
    few, seconds = timed(
        partial(richardson_lucy, counts, psf, TIMED_STEPS, clip=False), 1
    )
    curve = {}
    for step, x in enumerate(islice(peers_iterates(counts, psf), MOST_STEPS), 1):
        if step == TIMED_STEPS:
            np.testing.assert_allclose(x, few, atol=1e-3 * few.max())
        if not step % EVERY:
            curve[step] = decibels(x, truth)
    steps = max(curve, key=curve.__getitem__)
    scaled = f"{seconds * steps / TIMED_STEPS:.1f}"
    row(
        f"Richardson-Lucy at its best, {steps} steps", f"{curve[steps]:.1f}", scaled, ""
    )
    result = kz.deblur(
        counts, psf, frames=True, reference=truth, max_iter=MOST_STEPS // 4
    )
    # The history's PSNR has another peak, but its RelErr is the same measure.
    relerr = truth.max() * 10 ** (-curve[steps] / 20) / np.sqrt(np.mean(truth**2))
    enough = next(one for one in result.history if one.relerr <= relerr).iteration
    ours, seconds = timed(
        partial(kz.deblur, counts, psf, frames=True, max_iter=enough), 1
    )
    row(
        f"fast, stopped at {enough} steps",
        f"{decibels(ours.image, truth):.1f}",
        f"{seconds:.1f}",
        "",
    )
    with tempfile.TemporaryDirectory() as name:
        np.save(Path(name, "counts.npy"), counts)
        np.save(Path(name, "psf.npy"), psf)
        seconds, megabytes = in_own_process(partial(restore, Path(name)))
        ours_psnr = decibels(np.load(Path(name, "result.npy")), truth)
    row("fast", f"{ours_psnr:.1f}", f"{seconds:.1f}", f"{megabytes:,.0f}")


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or (64, 512, 512))
