"""The paper's five experiments against its algorithm written in plain NumPy, which
takes the same steps.

python benchmarks/paper.py
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from common import row, start_table, timed

from kzengine.document.job import EditJob
from kzengine.experiments import catalogue
from kzengine.image.measures import relerr
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array


def slices_of(tensor: Array) -> Array:
    return np.fft.fft(tensor, axis=2).transpose(2, 0, 1)


def tensor_of(slices: Array) -> Array:
    return np.fft.ifft(slices.transpose(1, 2, 0), axis=2).real


def threshold(matrices: Array, lam: float) -> Array:
    u, s, vh = np.linalg.svd(matrices, full_matrices=False)
    return u * np.maximum(s - lam, 0)[..., None, :] @ vh


def batches(job: EditJob | LinearJob, constraints: int) -> Array:
    return (
        np.arange(job.settings.max_iter * job.settings.batch) % constraints
    ).reshape(-1, job.settings.batch)


def plain_sparse(job: LinearJob) -> Array:
    x, z = np.zeros((2, job.a.shape[1]))
    norms = (job.a**2).sum(axis=1)
    for i in batches(job, len(job.a)).ravel():
        z += job.settings.stepsize * (job.b[i] - job.a[i] @ x) / norms[i] * job.a[i]
        x = np.sign(z) * np.maximum(np.abs(z) - job.settings.lam, 0)
    return x


def plain_inpaint(job: EditJob) -> Array:
    image = job.picture.base[0, ..., 0]
    mask = job.inputs()[1]
    known = np.flatnonzero(~mask)
    x, z = np.zeros((2, *image.shape))
    for batch in batches(job, len(known)):
        z.flat[known[batch]] += job.settings.stepsize * (image - x).flat[known[batch]]
        x = threshold(z, job.settings.lam)
    return np.where(mask[0], x, image)


def plain_tensor(job: LinearJob) -> Array:
    x, z = np.zeros((2, job.a.shape[1], *job.b.shape[1:]))
    for batch in batches(job, len(job.a)):
        a = slices_of(job.a[batch])
        pull = tensor_of(
            a.conj().swapaxes(1, 2) @ (slices_of(job.b[batch]) - a @ slices_of(x))
        )
        z += job.settings.stepsize * pull / (job.a[batch] ** 2).sum()
        x = tensor_of(threshold(slices_of(z), job.settings.lam))
    return x


def plain_deblur(job: EditJob) -> Array:
    b = np.pad(
        job.picture.base[..., 0].transpose(2, 0, 1),
        ((14, 14), (0, 0), (14, 14)),
        "symmetric",
    )
    side = len(job.blur.kernel())
    x, z, residual = np.zeros((3, *b.shape))
    wide = np.roll(
        np.pad(job.blur.kernel().T, [(0, length - side) for length in b.shape[::2]]),
        -(side // 2),
        (0, 1),
    )
    transfer = np.fft.rfft2(wide)[:, None]

    def filtered(tensor: Array, response: Array) -> Array:
        return np.fft.irfft2(
            np.fft.rfft2(tensor, axes=(0, 2)) * response, b.shape[::2], axes=(0, 2)
        )

    for batch in batches(job, len(b)):
        residual[:] = 0
        residual[batch] = (b - filtered(x, transfer))[batch]
        z += (
            job.settings.stepsize
            * filtered(residual, transfer.conj())
            / (len(batch) * (job.blur.kernel() ** 2).sum())
        )
        x = tensor_of(threshold(slices_of(z), job.settings.lam))
    return x[14:-14, :, 14:-14].transpose(1, 2, 0).clip(0)


def ours(job: EditJob | LinearJob) -> Array:
    solver = job.start()
    solver.step(job.settings.max_iter)
    return solver.full_answer


def compare(
    name: str, job: EditJob | LinearJob, plain: Callable[..., Array], plain_steps: int
) -> None:
    """A step of the plain loop always costs the same, so a slow one is timed on its
    first steps and scaled.
    """
    short = job.with_settings(max_iter=plain_steps)
    expected, plain_seconds = timed(partial(plain, short))
    plain_seconds *= job.settings.max_iter / plain_steps
    answer, seconds = timed(partial(ours, job))
    assert job.reference is not None
    errors = (
        relerr(answer, job.reference),
        relerr(ours(short).squeeze(), expected.squeeze()),
    )
    figures = (
        f"{errors[0]:.2g}",
        f"{seconds:.2g}",
        f"{plain_seconds / seconds:.1f}",
        f"{errors[1]:.0e}",
    )
    row(name, f"{job.settings.max_iter:,}", *figures)


if __name__ == "__main__":
    start_table(
        "Experiment",
        "Steps",
        "RelErr",
        "Seconds",
        "Times faster",
        "Distance between the iterates",
    )
    compare("sparse", catalogue.sparse().job("Kaczmarz, cyclic"), plain_sparse, 20_000)
    compare(
        "inpaint", catalogue.inpaint().job("Kaczmarz, batch 2000"), plain_inpaint, 1000
    )
    compare("tensor", catalogue.tensor().job("Kaczmarz, cyclic"), plain_tensor, 10)
    compare("deblur", catalogue.deblur().job("Kaczmarz, batch 80"), plain_deblur, 200)
    compare("frames", catalogue.frames().job("Kaczmarz, batch 60"), plain_deblur, 100)
