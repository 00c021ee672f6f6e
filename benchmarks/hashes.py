"""Hash the results of every task, preset and solver path: hashes.py [WORD ...]

A change that is meant to alter no result must print the same lines before and after.
Each line has two hashes: of the arrays, records and settings, and of the message and
notes. The processor time and peak memory go to standard error. With words, only the cases
whose names contain one are run. The hashes hold for one machine and set of libraries.
"""

import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from functools import partial

import numpy as np
import scipy
from common import peak_megabytes
from skimage import data

import kzengine as kz

Case = tuple[str, Callable[[], object]]
PRESETS = ("fast", "best", "convex", "paper")
SEQUENCES = ("cyclic", "random", "uniform", "shuffled", "greedy")
GREY = data.camera()[80:176, 180:292]
COLOUR = data.astronaut()[50:146, 150:262]
PSF = np.tri(7, 7) - np.tri(7, 7, -2)


def blurred(image: np.ndarray, psf: np.ndarray = PSF, noise: float = 1) -> np.ndarray:
    kernel = psf.reshape(psf.shape + (1,) * (image.ndim - psf.ndim)) / psf.sum()
    return noisy(scipy.ndimage.convolve(image.astype(float), kernel), noise)


def noisy(image: np.ndarray, noise: float) -> np.ndarray:
    values = np.random.default_rng(0).normal(image, noise)
    return np.rint(values).clip(0, 255).astype(np.uint8)


def inpainting() -> Iterator[Case]:
    mask = np.zeros(GREY.shape, bool)
    mask[30:34] = mask[:, 50:53] = True
    for preset in PRESETS:
        run = partial(kz.inpaint, mask=mask, preset=preset, max_iter=30)
        yield f"{preset} grey", partial(run, GREY)
        yield f"{preset} reference", partial(run, COLOUR, reference=COLOUR)
        yield f"{preset} batches", partial(run, GREY, batch=300, sequence="random")
        yield f"{preset} diverging", partial(run, GREY, stepsize=40)
        yield (
            f"{preset} frames",
            partial(run, np.stack([GREY, GREY[::-1]]), frames=True),
        )
    hole = np.zeros((256, 256), bool)
    hole[100:150, 90:160] = True
    for preset in PRESETS[:2]:
        yield (
            f"{preset} hole",
            partial(kz.inpaint, data.brick()[:256, :256], hole, preset),
        )
    gapped = np.ma.masked_array(GREY / 255, np.eye(*GREY.shape))
    yield "masked array", partial(kz.inpaint, gapped, mask, reference=GREY / 255)
    yield "alpha", partial(kz.inpaint, np.dstack([COLOUR, 255 * np.uint8(~mask)]), mask)
    channels = COLOUR * [1.0, 100, 10_000]
    yield "channels apart", partial(kz.inpaint, channels, mask, reference=channels)


def deblurring() -> Iterator[Case]:
    grey, colour = blurred(GREY), blurred(COLOUR)
    for preset in PRESETS:
        run = partial(kz.deblur, psf=PSF, preset=preset)
        yield f"{preset} grey", partial(run, grey)
        run = partial(run, max_iter=12)
        yield f"{preset} reference", partial(run, colour, reference=COLOUR)
        yield f"{preset} batches", partial(run, grey, batch=40, sequence="greedy")
        yield f"{preset} linear light", partial(run, colour, linear_light=True)
        yield f"{preset} finishing", partial(run, grey, halo=0.3, grain=0.5, noise=2)
        yield f"{preset} overrelaxed", partial(run, grey, stepsize=1.7, accelerate=True)
        yield f"{preset} diverging", partial(run, grey, stepsize=900)
    bright = blurred(GREY + 3000.0 * (np.arange(GREY.size) % 1999 == 0).reshape(96, -1))
    yield "saturated", partial(kz.deblur, bright, PSF)
    padded = np.pad(grey, 24)
    yield "border", partial(kz.deblur, padded, PSF, reference=np.pad(GREY, 24))
    rng = np.random.default_rng(0)
    counts = rng.poisson(8.0 * grey).astype(np.uint16)
    yield "photon noise", partial(kz.deblur, counts, PSF)
    points = 30_000.0 * (rng.random((6, 96, 96)) < 0.002)
    psf = kz.microscope_psf("confocal", 1.2, 500, (0.3, 0.1, 0.1))
    stack = scipy.signal.fftconvolve(points, psf, "same").clip(0)
    stack = rng.poisson(stack + 20).astype(np.uint16)
    run = partial(kz.deblur, stack, psf, frames=True)
    yield "volume", partial(run, reference=points + 20)
    yield "volume batches", partial(run, batch=2, max_iter=9)
    stars = rng.poisson(scipy.ndimage.convolve(points[0], PSF / PSF.sum()) + 50)
    yield "stars", partial(kz.deblur, stars.astype(np.uint16), PSF)


def denoising() -> Iterator[Case]:
    grain = np.random.default_rng(0).normal(0, 25, COLOUR.shape)
    mottled = noisy(COLOUR + scipy.ndimage.gaussian_filter(grain, (0.8, 0.8, 0)), 0)
    frames = np.stack([noisy(GREY, noise) for noise in (5, 5, 20)])
    for preset in PRESETS[:2]:
        run = partial(kz.denoise, preset=preset)
        yield f"{preset} white", partial(run, noisy(GREY, 15), reference=GREY)
        yield f"{preset} correlated", partial(run, mottled)
        yield f"{preset} batches", partial(run, noisy(GREY, 15), batch=50, lam=2)
        yield f"{preset} frames", partial(run, frames, frames=True)
    flat = np.full((64, 64), 90, np.uint8)
    yield "clean", partial(kz.denoise, flat, reference=flat)
    yield "tiny", partial(kz.denoise, GREY[:3, :3])


def estimation() -> Iterator[Case]:
    photo = data.astronaut()[:320, 64:384]
    shake = np.eye(13) + np.eye(13, k=1)
    shake[-1] = 1
    yield "psf shake", partial(kz.deblur, blurred(photo, shake), "auto")
    night = 0.4 * data.camera()[:320, :320]
    night[40::90, 50::110] = 40_000
    yield "psf night", partial(kz.estimate_psf, blurred(night, shake))
    yield "psf night, restored", partial(kz.deblur, blurred(night, shake), "auto")
    yield "psf sharp", partial(kz.deblur, photo[:192, :192], "auto")
    dusty = photo.copy()
    dusty[20:300:37, 30:32] = dusty[:, 200] = 255
    yield "dust", partial(kz.find_damage, dusty)


def solving() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    wide, tall = rng.standard_normal((40, 100)), rng.standard_normal((120, 30))
    sparse_x = rng.standard_normal(100) * (rng.random(100) < 0.05)
    tensor, tensor_x = rng.standard_normal((30, 8, 4)), rng.standard_normal((8, 3, 4))
    matrix_x = rng.standard_normal((100, 1)) * rng.standard_normal(4)
    operator = scipy.sparse.linalg.aslinearoperator
    inconsistent = rng.standard_normal(120)
    problems = {
        "plain": (wide, wide @ sparse_x, "none", sparse_x),
        "l1": (wide, wide @ sparse_x, "l1", sparse_x),
        "sparse": (scipy.sparse.csr_array(wide), wide @ sparse_x, "l1", None),
        "operator": (operator(wide), wide @ sparse_x, "l1", None),
        "nuclear": (wide, wide @ matrix_x, "nuclear", matrix_x),
        "tensor": (tensor, kz.tproduct.tprod(tensor, tensor_x), "tnn", tensor_x),
        "inconsistent": (tall, inconsistent, "none", None),
        "inconsistent l1": (tall, inconsistent, "l1", None),
        "inconsistent operator": (operator(tall), inconsistent, "none", None),
        "scaled": (tall * np.logspace(-4, 4, 30), inconsistent, "none", None),
    }
    for name, (a, b, prior, x) in problems.items():
        run = partial(kz.solve, a, b, prior, reference=x, max_iter=400)
        yield name, run
        for sequence in SEQUENCES:
            yield f"{name} {sequence}", partial(run, sequence=sequence, seed=1)
        yield f"{name} batches", partial(run, batch=7)
        yield f"{name} accelerated batches", partial(run, batch=7, accelerate=True)
        yield f"{name} momentum", partial(run, stepsize=0.9, accelerate=True)
        yield f"{name} diverging", partial(run, stepsize=50)
        yield f"{name} noise", partial(run, noise=0.3)
        yield f"{name} start", partial(run, start=None if x is None else x + 1)
    systems = {
        "inner products": kz.systems.InnerProducts(tensor, inconsistent[:30]),
        "convolution": kz.systems.Convolution(PSF, GREY[:20, None, :24] / 255, 2),
    }
    for name, system in systems.items():
        solver = partial(kz.Solver, system, kz.priors.Nuclear(0.1), max_iter=200)
        yield name, lambda solver=solver: solver().run()


def completing() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    table = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 20))
    tensor = np.multiply.outer(table[:20], [1.0, 2, 3, 1])
    for name, array in {
        "table": table,
        "tensor": tensor,
        "tiny": table[:4, :4],
    }.items():
        missing = rng.random(array.shape) < 0.2
        run = partial(kz.complete, missing=missing, reference=array)
        yield f"{name} exact", partial(run, array)
        yield f"{name} noisy", partial(run, rng.normal(array, 0.1))
        yield f"{name} convex", partial(run, array, batch=50, max_iter=100)
    yield "nothing missing", partial(kz.complete, table, np.zeros(table.shape))


def hashes(outcome: object) -> tuple[str, str]:
    if isinstance(outcome, np.ndarray):
        return _hash(outcome.tobytes()), "-"
    answer = outcome.image if isinstance(outcome, kz.Result) else outcome.x
    records = [astuple(replace(record, seconds=0)) for record in outcome.history]
    facts = records, outcome.stop_reason.value, sorted(outcome.settings.items())
    numbers = _hash(answer.tobytes() + repr((answer.dtype, facts)).encode())
    return numbers, _hash(repr((outcome.message, outcome.notes)).encode())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


if __name__ == "__main__":
    for group in (inpainting, deblurring, denoising, estimation, solving, completing):
        started = time.process_time()
        for case, work in group():
            name = f"{group.__name__}: {case}"
            if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
                print(*hashes(work()), name, flush=True)
        seconds = time.process_time() - started
        usage = f"{seconds:.1f} s, peak {peak_megabytes():.0f} MB"
        print(f"{group.__name__}: {usage}", file=sys.stderr)
