"""Users' tables and arrays, through `kz complete` and `kz solve`."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal

from kzengine.io.data import read_data


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_complete_keeps_header_labels_and_known_cells(run, rng, encoding):
    truth = rng.random((30, 1)) * [1, 20, 300, 4, 5] + [0, 1, 2, 3, 4]
    gaps = np.arange(150).reshape(30, 5) % 7 == 0
    gaps[4] = True
    cells = np.where(gaps, "", np.char.mod("%.8f", truth))
    rows = [
        ["site", *"abcd", "=é"],
        *([f"Jö {at}", *row] for at, row in enumerate(cells)),
    ]
    with Path("in.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(rows)
    code, said, _ = run("complete in.csv -o out.csv")
    assert code == 0 and 'row "Jö 4"' in said and "expected error" in said
    with Path("out.csv").open(encoding=encoding, newline="") as file:
        saved = np.array([*csv.reader(file)])
    assert_array_equal(
        saved[np.array(rows) != ""], np.array(rows)[np.array(rows) != ""]
    )
    found = saved[1:, 1:].astype(float)
    assert_allclose(
        np.delete(found, 4, 0), np.delete(truth, 4, 0), rtol=1e-2, atol=1e-2
    )
    assert run("complete in.csv -o out.tsv")[0] == 0
    assert Path("out.tsv").read_text("utf-8").startswith("site\ta\t")


def test_flags_set_the_header_the_labels_and_the_missing_value(run):
    Path("in.csv").write_text("9,4,7\n501,1,2\n377,2,-999\n120,3,6\n")
    assert run("complete in.csv -o out.npy --header 1 --labels 1 --nodata -999")[0] == 0
    found = np.load("out.npy")
    assert found.shape == (3, 2) and 2 < found[1, 1] < 6
    assert_array_equal(np.delete(found, 3), [1, 2, 2, 3, 6])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "npy", "npz", "mat", "mtx"])
def test_solve_reads_and_writes_each_kind(run, rng, suffix):
    a, x = rng.standard_normal((20, 40)), np.zeros(40)
    x[[3, 17]] = 1, -2
    scipy.io.mmwrite("A.mtx", scipy.sparse.coo_array(a))
    np.savetxt("b.csv", a @ x, header="reading", comments="")
    assert run(f"solve A.mtx b.csv --prior l1 -o x.{suffix}")[0] == 0
    assert_allclose(read_data(Path(f"x.{suffix}")).values.ravel(), x, atol=1e-6)
    scipy.io.savemat("both.mat", {"A": scipy.sparse.csr_array(a), "b": a @ x})
    said = run(f"solve both.mat both.mat --prior l1 --reference x.{suffix} -o y.npy")[1]
    assert float(said.split("RelErr")[1]) < 1e-6


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve A.npy gap.csv -o x.npy", "gap.csv: line 3, column 1 (b) is missing"),
        ("solve A.npy T.npy -o x.npy", "shape (3, 3) and T.npy has shape (2, 2, 2)"),
        ("solve two.npz A.npy -o x.npy", "--a-variable"),
        ("complete T.npy -o x.csv", "two axes, not 3"),
        ("complete T.npy -o x.png", "must end in"),
        ("complete T.npy -o T.npy", "--force"),
        ("complete none.csv -o x.csv", "cannot read none.csv"),
        ("complete A.npy --reference T.npy -o x.csv", "X has shape (3, 3)"),
    ],
)
def test_bad_input_is_one_line_and_no_file(run, command, cause):
    np.save("A.npy", np.eye(3))
    np.save("T.npy", np.ones((2, 2, 2)))
    np.savez("two.npz", p=np.eye(3), q=np.eye(3))
    Path("gap.csv").write_text("b\n1\n\n3\n")
    code, _, complaint = run(command)
    assert code == 1 and cause in complaint and complaint.count("\n") == 1
    assert not [*Path().glob("x.*")]
