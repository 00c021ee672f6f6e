"""How time and memory grow with size and length. Each case has a process of its own.
Linux only.

python benchmarks/sizes.py
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from common import mosaic, peak_megabytes, row, start_table, timed
from PIL import Image
from skimage import data

import kzengine as kz
from kzengine.algorithms.run import finish
from kzengine.blur.base import Origin
from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.job import EditJob
from kzengine.experiments import damage
from kzengine.runtime.arrays import Array
from kzengine.tasks.registry import TASKS


def measure(task: str, megapixels: float) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    image = mosaic(megapixels)
    psf = ParametricBlur("motion", 15, 30).kernel()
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
        work = {
            "deblur": partial(kz.deblur, image, psf),
            "deblur a rotation": partial(_deblur_rotation, image),
            "denoise": partial(kz.denoise, image),
            "estimate the blur": partial(kz.estimate_psf, image),
        }[task]
    kz.inpaint(image[:50, :50], np.eye(50))
    return timed(work, 1)[1], peak_megabytes()


def _deblur_rotation(image: Array) -> Array:
    """The camera rotated so far that the corners moved by 25 pixels."""
    centre = image.shape[0] / 2, image.shape[1] / 2
    angles = np.linspace(-12.5, 12.5, 60) / np.hypot(*centre)
    blur = CameraShake(np.outer(angles, [1, 0, 0]), centre, origin=Origin.FOUND)
    run = EditJob.on(TASKS["deblur"], image[None], None, blur).start()
    finish(run)
    return run.answer[0]


def measure_object(megapixels: float) -> tuple[float, float]:
    """The same scene at any size, with an object that covers a twenty-fourth of it."""
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    image = np.asarray(Image.fromarray(data.coffee()).resize((height * 3 // 2, height)))
    mask = np.zeros(image.shape[:2], bool)
    mask[height * 6 // 10 :, height // 10 :][: height // 4, : height // 4] = True
    kz.inpaint(image[:50, :50], np.eye(50))
    return timed(partial(kz.inpaint, image, mask), 1)[1], peak_megabytes()


def measure_sequence(frames: int) -> tuple[float, float]:
    """Seconds to deblur a VGA film, and the peak memory in MB beyond that of the film
    and its result.
    """
    psf = ParametricBlur("motion", 15, 30).kernel()
    scene = damage.noisy(damage.blurred(mosaic(1)[None], psf), 0.005)[0]
    film = np.stack([scene[:480, at : at + 640] for at in range(frames)])
    seconds = timed(lambda: kz.deblur(film, psf, frames=True), 1)[1]
    return seconds, peak_megabytes() - 2 * film.nbytes / 2**20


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
            "deblur a rotation",
            "denoise",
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
        (small, _), (large, memory) = pool.map(measure_object, [1.5, 24])
        start_table(
            "An object", "1.5 MP, seconds", "24 MP, seconds", "Ratio", "Peak MB"
        )
        row(
            "removed",
            f"{small:.2g}",
            f"{large:.3g}",
            f"{large / small:.1f}",
            f"{memory:.0f}",
        )
        start_table("Deblurring frames of 640 x 480", "Seconds", "Working memory, MB")
        for frames in (50, 200):
            seconds, memory = pool.submit(measure_sequence, frames).result()
            row(str(frames), f"{seconds:.0f}", f"{memory:.0f}")
