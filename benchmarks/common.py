"""What the benchmarks share: timing, tables, and large pictures made from free ones."""

import os
import platform
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy
from skimage import data
from skimage.registration import phase_cross_correlation

from kzengine.runtime.arrays import Array

Outcome = TypeVar("Outcome")
_BORDER = 40  # pixels that a wide blur leaves undetermined


def timed(work: Callable[[], Outcome], runs: int = 2) -> tuple[Outcome, float]:
    """The outcome and the shortest time, which leaves out compiling."""
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        outcome = work()
        seconds.append(time.perf_counter() - started)
    return outcome, min(seconds)


def peak_megabytes() -> float:
    """Return this process's own, which Linux alone tells apart from its parent's."""
    return (
        int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    )


def in_own_process(work: Callable[[], object]) -> tuple[float, float]:
    """Return the seconds and the peak memory in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work).result()


def _measured(work: Callable[[], object]) -> tuple[float, float]:
    return timed(work, 1)[1], peak_megabytes()


def aligned_psnr(picture: Array, truth: Array) -> float:
    """Return the PSNR in grey after the best shift, up to which a kernel is known."""
    picture, truth = (one.mean(axis=2) / 255 for one in (picture, truth))
    shift = phase_cross_correlation(truth, picture, upsample_factor=4)[0]
    error = scipy.ndimage.shift(picture, shift, mode="nearest") - truth
    return float(
        -10 * np.log10(np.mean(error[_BORDER:-_BORDER, _BORDER:-_BORDER] ** 2) + 1e-4)
    )


def start_table(*headings: str) -> None:
    print(
        f"\n{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python "
        f"{platform.python_version()}\n"
    )
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def mosaic(megapixels: float) -> Array:
    """A 3 : 2 colour picture of this size, from mirrored copies of a photograph."""
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    photo = data.coffee()
    return np.pad(
        photo, ((0, height - 400), (0, height * 3 // 2 - 600), (0, 0)), "symmetric"
    )
