"""Every system against its dense matrix."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from kzengine import systems
from kzengine.blur.base import Kernel
from kzengine.blur.periodic import FFTGrid
from kzengine.image.image import Image
from kzengine.restoration.deblur.preconditioned import PreconditionedBlur
from kzengine.restoration.deblur.system import PhotoBlur, least_squares_fill
from kzengine.restoration.deblur.tiles import BlurTiles

SYSTEMS = {
    "vector": lambda draw: systems.Rows(draw((7, 5)), draw(7)),
    "matrix": lambda draw: systems.Rows(draw((7, 5)), draw((7, 3))),
    "sparse": lambda draw: systems.Rows(
        scipy.sparse.coo_matrix(draw((7, 5)).clip(0)), draw(7)
    ),
    "inner products": lambda draw: systems.InnerProducts(draw((7, 3, 4)), draw(7)),
    "odd slices": lambda draw: systems.Slices(draw((7, 3, 5)), draw((7, 2, 5))),
    "even slices": lambda draw: systems.Slices(draw((7, 3, 4)), draw((7, 2, 4))),
    "entries": lambda draw: systems.Entries(draw((5, 4, 3)), draw((5, 4, 3)) > 0),
    "pixels": lambda draw: systems.Entries(draw((5, 4, 3)), draw((5, 4)) > -0.5),
    "convolution": lambda draw: systems.Convolution(draw((3, 4)), draw((7, 2, 6))),
    "preconditioned": lambda draw: PreconditionedBlur(
        FFTGrid((6, 7), None),
        draw((3, 5)),
        np.float32(draw((2, 3, 6, 7))),
        draw((2, 6, 7)) > 1,
        0.1,
    ),
    "photograph": lambda draw: PhotoBlur(
        BlurTiles(Kernel(draw((3, 5))), (2, 6, 7, 3)),
        Image.of(np.zeros((2, 6, 7, 3))),
        0,
    ),
}


def dense(system, batch):
    units = np.eye(np.prod(system.shape)).reshape(-1, *system.shape)
    return np.array([system.forward(unit, batch).ravel() for unit in units]).T


@pytest.mark.parametrize(
    "batch", [slice(None), np.array([4, 0, 2])], ids=["all", "some"]
)
@pytest.mark.parametrize("name", SYSTEMS)
def test_adjoint_is_the_transposed_matrix(rng, name, batch):
    system = SYSTEMS[name](rng.standard_normal)
    y = rng.standard_normal(system.forward(np.zeros(system.shape), batch).shape)
    assert_allclose(
        system.adjoint(y, batch).ravel(), dense(system, batch).T @ y.ravel(), atol=1e-5
    )


@pytest.mark.parametrize("size", [1, 3, 7])
@pytest.mark.parametrize(
    "name",
    ["vector", "sparse", "odd slices", "even slices", "convolution", "preconditioned"],
)
def test_safe_stepsize_is_within_the_sharp_bound_of_every_batch(rng, name, size):
    system = SYSTEMS[name](rng.standard_normal)
    for _ in range(5):
        batch = rng.permutation(7)[:size]
        if peak := np.linalg.norm(dense(system, batch), 2) ** 2:
            assert (
                0
                < system.safe_stepsize(size)
                <= 2 * system.norms[batch].sum() / peak * (1 + 1e-9)
            )


def test_the_preconditioned_step_is_the_general_one(rng):
    system = SYSTEMS["preconditioned"](rng.standard_normal)
    x, batch = np.float32(rng.standard_normal(system.shape)), np.array([5, 1])
    own, general = np.zeros((2, *system.shape), np.float32)
    system.correct(own, x, batch, 0.7)
    systems.System.correct(system, general, x, batch, 0.7)
    assert_allclose(own, general, atol=1e-5)


def test_convolution_is_scipys_on_every_frame(rng):
    psf, frames = rng.random((3, 5)), rng.random((2, 8, 9))
    tensor = frames.transpose(2, 0, 1)
    expected = [scipy.ndimage.convolve(frame, psf, mode="wrap") for frame in frames]
    assert_allclose(
        systems.Convolution(psf, tensor).forward(tensor).transpose(1, 2, 0), expected
    )


@pytest.mark.parametrize("shape", [(6, 8), (6, 7)])
def test_the_fill_of_the_boundary_is_that_of_least_squares(rng, shape):
    plane = rng.standard_normal(shape).astype(np.float32)
    unknown = np.zeros(shape, np.float32)
    unknown[-1, :4] = 1
    weights = 1 / (np.abs(np.fft.fft2(rng.random((2, 2)), shape)) ** 2 + 0.5)
    half = weights[:, : shape[1] // 2 + 1].astype(np.float32)
    fill = np.fft.irfft2(
        least_squares_fill(np.fft.rfft2(plane), unknown, half, 4), shape
    )

    def whitened(one):
        return np.fft.ifft2(np.fft.fft2(one) * weights**0.5).real.ravel()

    units = np.eye(plane.size)[unknown.ravel() > 0].reshape(-1, *shape)
    columns = np.column_stack([whitened(unit) for unit in units])
    best = np.linalg.lstsq(columns, -whitened(plane))[0]
    assert_allclose(fill, np.tensordot(best, units, 1), atol=1e-3)
