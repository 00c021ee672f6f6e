"""Blur kernels: their shapes, their centre, and their files."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from kzengine.blur.kernels import as_kernel
from kzengine.blur.parametric import ParametricBlur
from kzengine.estimation.psf.measured import point_of_light
from kzengine.image.image import Image
from kzengine.io.kernels import read_psf, write_kernel

KERNEL = np.array([[0.05, 0.1, 0.0], [0.025, 0.5, 0.2], [0.0, 0.0, 0.125]])


def covariance(kernel):
    rows, columns = np.indices(kernel.shape).reshape(2, -1)
    return np.cov([columns, -rows], aweights=kernel.ravel(), bias=True)


@pytest.mark.parametrize(
    ("length", "angle"), [(9.5, 0), (20.3, 30), (14, 90), (31.7, 140)]
)
def test_a_motion_has_its_length_and_runs_anticlockwise(length, angle):
    values, vectors = np.linalg.eigh(
        covariance(ParametricBlur("motion", length, angle).kernel())
    )
    assert (12 * values[1]) ** 0.5 == pytest.approx(length, rel=0.02)
    assert (
        abs(vectors[:, 1] @ [np.cos(np.radians(angle)), np.sin(np.radians(angle))])
        > 0.9999
    )


@pytest.mark.parametrize("radius", [2.3, 2.5, 7.9])
def test_disks_and_gaussians_take_fractional_sizes(radius):
    assert 1 / ParametricBlur("disk", radius).kernel().max() == pytest.approx(
        np.pi * radius**2, rel=0.01
    )
    assert covariance(ParametricBlur("gaussian", radius).kernel())[
        0, 0
    ] ** 0.5 == pytest.approx(radius, rel=0.02)


def test_scale_and_an_off_centre_frame_do_not_matter():
    assert_allclose(as_kernel(np.pad(255 * KERNEL, ((2, 30), (25, 4)))), KERNEL)


def test_an_even_kernel_is_centred_at_half_its_size(rng):
    kernel, image = rng.random((4, 6)), rng.random((12, 12))
    expected = scipy.signal.convolve2d(image, kernel / kernel.sum())[2:14, 3:15]
    assert_allclose(scipy.signal.convolve2d(image, as_kernel(kernel), "same"), expected)


@pytest.mark.parametrize(
    "suffix", [".png", ".tif", ".npy", ".mat", ".csv", ".tsv", ".txt"]
)
def test_a_saved_kernel_comes_back_unmirrored(tmp_path, suffix):
    write_kernel(tmp_path / f"k{suffix}", KERNEL)
    assert_allclose(read_psf(tmp_path / f"k{suffix}")[0].kernel(), KERNEL, atol=1e-5)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]
)
@pytest.mark.parametrize(
    ("between", "point"),
    [(",", "."), (", ", "."), (";", ","), ("\t", ","), ("  ", ","), (" ", ".")],
)
def test_tables_as_people_save_them(tmp_path, encoding, between, point):
    rows = [
        between.join(str(value).replace(".", point) for value in row) for row in KERNEL
    ]
    (tmp_path / "k").write_bytes(
        "\r\n".join(["# gemessen in µm", *rows, ""]).encode(encoding)
    )
    assert_allclose(read_psf(tmp_path / "k")[0].kernel(), KERNEL)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 3\n4 5\n", "line 2, column 3"),
        ("1;2\n3;x\n", "not a number"),
        ("0,05,0,1\n0,02,0,5\n", "commas"),
        ("0 0\n0 0", "all zero"),
        ("1 nan", "NaN"),
        ("", "neither"),
        ("#DIV/0!,0.5\n0.25,0.25", "#DIV/0!"),
        ("1;2\n#NV;4\n5;6", "#NV"),
        ("1 #N/A\n3 #N/A", "#N/A"),
        ("x;1;2\n3;4;5", "line 1, column 1"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, words):
    (tmp_path / "k.txt").write_text(text)
    with pytest.raises(ValueError, match=rf"k\.txt: .*{words}"):
        read_psf(tmp_path / "k.txt")[0]


def test_a_point_of_light_gives_its_kernel(rng):
    patch = (
        0.1 + np.pad(KERNEL, ((5, 12), (9, 7))) + 1e-4 * rng.standard_normal((20, 19))
    )
    assert_allclose(point_of_light(Image.of(patch, False)), KERNEL, atol=1e-3)
    with pytest.raises(ValueError, match="no point of light"):
        point_of_light(Image.of(np.full((20, 20), 0.3), False))
