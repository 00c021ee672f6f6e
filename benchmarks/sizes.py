"""How time and memory grow with size and length. Each case has a process of its own.
Linux only.

python benchmarks/sizes.py
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from common import mosaic, row, start_table, timed

import kzengine as kz
from kzengine.imaging import damage
from kzengine.imaging.kernels import Blur


def measure(task: str, megapixels: float) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    image = mosaic(megapixels)
    psf = Blur("motion", 15, 30).kernel()
    if task.startswith("inpaint"):
        mask = np.zeros(image.shape[:2], bool)
        mask[300:325, 300:325] = True
        if task.endswith("scratches"):
            mask |= np.tile(damage.scratches((1, 500, 500), 3)[0], (8, 12))[
                : len(mask), : mask.shape[1]
            ]
        work = partial(kz.inpaint, image, mask)
    else:
        tile = damage.noisy(damage.blurred(mosaic(1)[None], psf), 0.005)[0, :800, :1200]
        image = np.tile(tile, (5, 5, 1))[: len(image), : image.shape[1]].copy()
        work = (
            partial(kz.deblur, image, psf)
            if task == "deblur"
            else partial(kz.estimate_psf, image)
        )
    kz.inpaint(image[:50, :50], np.eye(50))
    return timed(work, 1)[1], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure_sequence(frames: int) -> tuple[float, float]:
    """Seconds to deblur a VGA film, and the peak memory in MB beyond that of the film
    and its result.
    """
    psf = Blur("motion", 15, 30).kernel()
    scene = damage.noisy(damage.blurred(mosaic(1)[None], psf), 0.005)[0]
    film = np.stack([scene[:480, at : at + 640] for at in range(frames)])
    seconds = timed(lambda: kz.deblur(film, psf, frames=True), 1)[1]
    return seconds, (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - 2 * film.nbytes / 1024
    ) / 1024


if __name__ == "__main__":
    start_table(
        "With `fast`",
        "0.96 MP, seconds",
        "24 MP, seconds",
        "Ratio, for 25 times the pixels",
        "24 MP, peak MB",
    )
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for task in (
            "inpaint, one spot",
            "inpaint, scratches",
            "deblur",
            "estimate the blur",
        ):
            (small, _), (large, memory) = pool.map(measure, [task] * 2, [0.96, 24])
            row(
                task,
                f"{small:.2g}",
                f"{large:.3g}",
                f"{large / small:.1f}",
                f"{memory:.0f}",
            )
        start_table("Deblurring frames of 640 x 480", "Seconds", "Working memory, MB")
        for frames in (50, 200):
            seconds, memory = pool.submit(measure_sequence, frames).result()
            row(str(frames), f"{seconds:.0f}", f"{memory:.0f}")
