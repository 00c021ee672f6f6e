"""Reading and writing kernels."""

import pytest
from numpy.testing import assert_allclose
from psf_cases import KERNEL

from kzengine.io.psf import read_psf, write_kernel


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
