"""The five experiments, at the paper's sizes unless smaller ones are asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from kzengine import tproduct
from kzengine.algorithms.job import Job
from kzengine.blur.base import Kernel
from kzengine.blur.kernels import gaussian
from kzengine.document.job import EditJob
from kzengine.experiments import baselines, pictures
from kzengine.experiments.baselines import ImageBaseline, LinearBaseline
from kzengine.experiments.damage import blurred
from kzengine.image.image import Image
from kzengine.linear.solve import LinearJob
from kzengine.restoration.problem import check_paper_size
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR
from kzengine.tasks.inpaint import INPAINT


@dataclass(frozen=True)
class Method:
    """One run of an experiment, with the figures that the paper gives for it."""

    name: str
    job: Job
    published: dict[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    """Several methods on one problem."""

    title: str
    methods: Sequence[Method]
    notes: Sequence[str] = ()
    same_data: bool = True
    """Whether the published figures are for data of this kind."""

    def job(self, name: str) -> Any:
        return next(method.job for method in self.methods if method.name == name)


def _settings(
    lam: float, stepsize: float, batch: int, steps: int, sequence: str = "cyclic"
) -> Settings:
    return Settings(
        lam=lam,
        stepsize=stepsize,
        batch=batch,
        max_iter=steps,
        sequence=sequence,
        tol=0,
    )


def sparse() -> Experiment:
    """Section 5.1: a sparse vector from Gaussian measurements."""
    rng = np.random.default_rng(0)
    a = rng.standard_normal((200, 1000))
    signal = np.zeros(1000)
    signal[rng.choice(1000, 10, replace=False)] = 1 + rng.standard_normal(10)
    b = a @ signal
    kaczmarz = partial(LinearJob, a, b, "l1", reference=signal)
    admm = partial(baselines.admm, a, b, 5, 10, 100)
    return Experiment(
        "Sparse recovery: 10 spikes among 1,000 from 200 Gaussian measurements "
        "(section 5.1)",
        [
            Method("Kaczmarz, cyclic", kaczmarz(_settings(5, 40, 1, 20_000))),
            Method("Kaczmarz, random", kaczmarz(_settings(5, 40, 1, 20_000, "random"))),
            Method("Linearized Bregman", kaczmarz(_settings(5, 20, 200, 20_000))),
            Method(
                "Linearized Bregman, tuned", kaczmarz(_settings(5, 1000, 200, 2000))
            ),
            Method(
                "ADMM",
                LinearBaseline.like(kaczmarz(), "ADMM", admm, 2000),
            ),
        ],
        [
            "The paper gives only a plot here: the cyclic sequence leads the random "
            "one, and both lead the rest."
        ],
    )


def inpaint() -> Experiment:
    """Section 5.2: a hole in a checkerboard."""
    board, hole = pictures.checkerboard()
    torn = np.where(hole[..., None], 0.5, board)
    low_rank = partial(EditJob.on, INPAINT, torn, hole, None, "paper", reference=board)
    iterates = partial(baselines.tv_inpainting, torn[0, ..., 0], hole[0])
    tv = ImageBaseline.like(low_rank(), "Chambolle-Pock", iterates, 1000)
    return Experiment(
        "Inpainting a 56 x 56 hole in a 128 x 128 checkerboard (section 5.2)",
        [
            Method("TV", tv, {"psnr": "fails", "seconds": 1.24}),
            Method(
                "Linearized Bregman",
                low_rank(_settings(1500, 1, hole.size, 1000)),
                {"psnr": 40.96, "seconds": 0.95},
            ),
            Method(
                "Linearized Bregman, tuned",
                low_rank(_settings(1500, 1.9, hole.size, 1000)),
            ),
            Method(
                "Kaczmarz, batch 2000",
                low_rank(_settings(1500, 9, 2000, 1000)),
                {"psnr": 76.17, "seconds": 0.6},
            ),
        ],
        [
            "The paper's hole is larger, and its place not given. One rectangle that "
            "large defeats the nuclear norm."
        ],
    )


def tensor(rows: int = 200, side: int = 100) -> Experiment:
    """Section 5.3: a tensor of low tubal rank."""
    rng = np.random.default_rng(0)
    a = rng.standard_normal((rows, side, side))
    u, s, v = tproduct.tsvd(rng.standard_normal((side, side, side)))
    truth = tproduct.tprod(
        tproduct.tprod(u[:, :2], s[:2, :2]), tproduct.transpose(v[:, :2])
    )
    kaczmarz = partial(LinearJob, a, tproduct.tprod(a, truth), "tnn", reference=truth)
    return Experiment(
        f"Recovering a {side} x {side} x {side} tensor of tubal rank 2 from {rows} "
        "slices (section 5.3)",
        [
            Method(
                "Kaczmarz, cyclic",
                kaczmarz(_settings(1, 1, 1, 10 * rows)),
                {"seconds": 0.8612},
            ),
            Method(
                "Kaczmarz, random",
                kaczmarz(_settings(1, 1, 1, 10 * rows, "random")),
                {"seconds": 0.8721},
            ),
        ],
    )


_HOUSE = {
    "TV": (29.48, 0.8180, 33.34),
    "NLM": (29.16, 0.8113, 29.27),
    "BM3D": (30.69, 0.8381, 318.58),
    "Kaczmarz, batch 20": (30.90, 0.8257, 53.34),
    "Kaczmarz, batch 40": (31.10, 0.8451, 72.88),
    "Kaczmarz, batch 60": (31.11, 0.8457, 97.96),
    "Kaczmarz, batch 80": (31.12, 0.8461, 122.13),
}
# Each denoiser's σ and ρ: the best of one grid, by mean PSNR on two pictures.
_DENOISERS = {
    "TV": (baselines.total_variation, 0.03, 1e-4),
    "NLM": (baselines.non_local_means, 0.003, 1e-3),
    "BM3D": (baselines.block_matching, 0.003, 1e-3),
}


def deblur(image: Array | None = None) -> Experiment:
    """Section 5.4: one blurred picture."""
    truth = _grey(pictures.photo("camera", 2) if image is None else image[:1])
    kernel = gaussian(2, 9)
    seen = blurred(truth, kernel)
    job = EditJob.on(DEBLUR, seen, None, Kernel.of(kernel), "paper", reference=truth)
    jobs = dict[str, Job]()
    for name, (denoise, sigma, rho) in _DENOISERS.items():
        if name != "BM3D" or find_spec("bm3d"):
            iterates = partial(
                baselines.plug_and_play, seen[0, ..., 0], kernel, denoise, sigma, rho
            )
            jobs[name] = ImageBaseline.like(job, "plug-and-play ADMM", iterates, 30)
    for batch in (20, 40, 60, 80):
        jobs[f"Kaczmarz, batch {batch}"] = replace(
            job, settings=_settings(0.1, 1, batch, 1000)
        )
    notes = ["The paper's picture is the house of the Set12 collection."]
    if "BM3D" not in jobs:
        notes.append("BM3D is left out, since the bm3d package is not installed.")
    return Experiment(
        "Deblurring one picture: a 9 x 9 Gaussian of σ 2, no noise (section 5.4)",
        [
            Method(
                name,
                job,
                dict(zip(("psnr", "ssim", "seconds"), _HOUSE[name], strict=True)),
            )
            for name, job in jobs.items()
        ],
        notes,
        same_data=False,
    )


def frames(image: Array | None = None) -> Experiment:
    """Section 5.4: blurred frames as one tensor."""
    truth = _grey(pictures.phantom() if image is None else image[:12])
    kernel = gaussian(2, 5)
    job = EditJob.on(
        DEBLUR,
        blurred(truth, kernel),
        None,
        Kernel.of(kernel),
        "paper",
        _settings(0.01, 1, 60, 1000),
        truth,
    )
    return Experiment(
        f"Deblurring {len(truth)} frames as one tensor: a 5 x 5 Gaussian of σ 2 "
        "(section 5.4)",
        [Method("Kaczmarz, batch 60", job, {"relerr": 0.139, "seconds": 72.9})],
        ["The paper's frames are the first 12 of MATLAB's mri sample."],
        same_data=False,
    )


def _grey(pixels: Array) -> Array:
    image = Image.of(pixels)
    check_paper_size((*image.shape[:3], 1))
    return image.read(image.whole, float).mean(axis=3, keepdims=True)


EXPERIMENTS: dict[str, Callable[..., Experiment]] = {
    "sparse": sparse,
    "inpaint": inpaint,
    "tensor": tensor,
    "deblur": deblur,
    "frames": frames,
}
