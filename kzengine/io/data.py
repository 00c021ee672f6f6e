"""Reading and writing users' matrices and tensors: tables, NumPy, MATLAB and Matrix
Market.
"""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from kzengine.io import numeric
from kzengine.io.atomic import checked, replacing
from kzengine.io.errors import reading_errors
from kzengine.io.picture import Ambiguous, Reading, check_size
from kzengine.io.sheets.sheet import Sheet
from kzengine.io.text import decode
from kzengine.linear.complete import CompletionJob
from kzengine.runtime.arrays import Array

KINDS = {
    "CSV": (".csv",),
    "TSV": (".tsv",),
    "Text": (".txt", ".dat"),
    "NumPy": (".npy", ".npz"),
    "MATLAB": (".mat",),
    "Matrix Market": (".mtx", ".mtx.gz"),
}
SUFFIXES = [suffix for suffixes in KINDS.values() for suffix in suffixes]
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
_MAX_TABLE_BYTES = 64 << 20


@dataclass(frozen=True, eq=False)
class Data:
    """An array from a file, with notes on how it was read, and its `Sheet` if it is a
    table.
    """

    values: Any
    """An array with NaN for its missing entries, or a SciPy sparse matrix."""
    name: str
    notes: tuple[str, ...] = ()
    sheet: Sheet | None = None

    @classmethod
    def of_sheet(cls, sheet: Sheet, name: str) -> "Data":
        return cls(sheet.values, name, (sheet.description,), sheet)

    def with_gaps(self, nodata: float | None = None) -> "Data":
        """Return the data as a dense float array to complete. Entries that equal
        `nodata`, or that a sparse matrix does not store, become NaN.
        """
        values, notes = self.values, self.notes
        if scipy.sparse.issparse(values):
            listed = values.tocoo()
            check_size(1, 1, 8 * listed.shape[0] * listed.shape[1])
            values = np.full(listed.shape, np.nan)
            values[listed.coords] = listed.data
            notes += ("The entries that it does not list were taken as missing.",)
        if nodata is not None:
            marker = values.dtype.type(nodata) if values.dtype.kind == "f" else nodata
            values = np.where(values == marker, np.nan, values)
        if values.ndim < 2:
            raise ValueError(
                f"{self.name} has shape {values.shape}, and needs two axes"
            )
        return replace(self, values=values.astype(float, copy=False), notes=notes)

    def require_complete(self) -> Any:
        """Return the values, or raise a ValueError that names the first missing one."""
        if scipy.sparse.issparse(self.values) or not np.isnan(self.values).any():
            return self.values
        first = np.argwhere(np.isnan(self.values))[0].tolist()
        place = self.sheet.place(*first) if self.sheet else f"the entry at {first}"
        raise ValueError(
            f"{self.name}: {place} is missing; fill it in or leave its row out"
        )

    def shaped_like(self, shape: tuple[int, ...]) -> Array:
        """Return the values as a dense reference of this shape. Axes of length 1 may
        differ, since a file may store a vector as a column.
        """
        values = _dense(self.require_complete())
        if values.squeeze().shape != tuple(side for side in shape if side > 1):
            raise ValueError(
                f"{self.name} has shape {values.shape}, but X has shape {shape}"
            )
        return values.reshape(shape)


def system_of(a: Data, b: Data) -> tuple[Any, Array]:
    """Return A and B, with a B of one column or one row as a vector."""
    matrix, right = a.require_complete(), _dense(b.require_complete())
    is_vector = right.ndim == 2 and right.size == max(right.shape)
    if matrix.ndim == 2 and is_vector and right.size == matrix.shape[0]:
        right = right.ravel()
    if matrix.ndim not in (2, 3) or right.shape[:1] != matrix.shape[:1]:
        raise ValueError(
            f"{a.name} has shape {matrix.shape} and {b.name} has shape {right.shape}: A "
            "needs two or three axes, and B as many rows"
        )
    return matrix, right


def completion_of(data: Data) -> CompletionJob:
    """Return the job that fills in the NaN entries, and names a table's rows and columns
    by their labels.
    """
    naming = data.sheet.name if data.sheet else None
    return CompletionJob(data.values, np.isnan(data.values), naming=naming)


def read_data(
    path: Path,
    variable: str | None = None,
    usual: tuple[str, ...] = (),
    header: int | None = None,
    labels: int | None = None,
) -> Data:
    """Read a data file, whose format is detected from its first bytes or its suffix.

    From a file of several arrays, read `variable`, or else the first with a name in
    `usual`. `header` and `labels` are as for `Sheet`.
    """
    with reading_errors(path):
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith((b"MATLAB", b"PK")) or path.suffix.lower() == ".mat":
            values, notes = _read_named_array(path, variable, usual)
        elif start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
            values, notes = numeric.load_array(lambda: path.open("rb")), []
        elif start.startswith(b"%%Matrix") or ".mtx" in path.name.lower():
            values, notes = _matrix_market(path), []
        elif path.stat().st_size > _MAX_TABLE_BYTES:
            raise ValueError("a table may have 64 MB; save it as .npy")
        else:
            sheet = Sheet(*decode(path.read_bytes()), header, labels)
            return Data.of_sheet(sheet, path.name)
        if values.dtype.kind == "c":
            raise ValueError("it holds complex numbers")
        return Data(values, path.name, tuple(notes))


def _read_named_array(
    path: Path, variable: str | None, usual: tuple[str, ...]
) -> tuple[Any, list[str]]:
    """Return one array of an .npz or .mat file, and notes on how it was chosen."""
    is_numpy = zipfile.is_zipfile(path)
    if is_numpy:
        with zipfile.ZipFile(path) as archive:
            members = set(archive.namelist())
        if {"format.npy", "shape.npy", "data.npy"} <= members:
            return scipy.sparse.load_npz(path), []
        if "[Content_Types].xml" in members or "mimetype" in members:
            raise ValueError("it is a spreadsheet's own file; save it as CSV")

    def load(name: str | None) -> tuple[Any, list[str]]:
        if is_numpy:
            return numeric.load_npz(path, Reading(name))
        return numeric.load_mat(path, Reading(name), sparse=True)

    for name in () if variable else usual:
        try:
            return load(name)
        except Ambiguous:
            continue
    return load(variable)


def _matrix_market(path: Path) -> Any:
    rows, columns, entries, *_ = scipy.io.mminfo(path)
    check_size(1, 1, 16 * entries + 8 * (rows + columns))
    return scipy.io.mmread(path, spmatrix=False)


def _dense(values: Any) -> Array:
    return values.toarray() if scipy.sparse.issparse(values) else values


def check_output(path: Path, axes: int) -> str:
    """Return the path's suffix, or raise a ValueError if that format is unknown or
    cannot hold so many axes.
    """
    suffix = next((one for one in SUFFIXES if path.name.lower().endswith(one)), None)
    if suffix is None or suffix == ".mtx.gz":
        known = ", ".join(SUFFIXES[:-1])
        raise ValueError(f"cannot write {path}: its name must end in one of {known}")
    if axes > 2 and suffix not in (".npy", ".npz", ".mat"):
        raise ValueError(
            f"cannot write {path}: it holds two axes, not {axes}; use .npy or .mat"
        )
    return suffix


def write_data(path: Path, x: Array, source: Data | None = None) -> None:
    """Save X. If X completes `source`, the known entries are saved as they were given,
    and a table keeps its text.
    """
    suffix = check_output(path, x.ndim)
    if source:
        x = np.where(np.isnan(source.values), x, source.values)
    with replacing(path) as temporary, checked(temporary) as file:
        if source and source.sheet and suffix in _SEPARATORS:
            # Keep the table's own separator where the suffix allows it. A CSV file is
            # often separated by semicolons or tabs.
            is_same_kind = suffix != ".tsv" and (
                suffix != ".csv" or source.sheet.separator in ",;"
            )
            is_same_kind |= source.name.lower().endswith(suffix)
            separator = None if is_same_kind else _SEPARATORS[suffix]
            file.write(source.sheet.filled(x, np.isnan(source.values), separator))
        elif suffix in _SEPARATORS:
            np.savetxt(file, x, "%s", _SEPARATORS[suffix])
        elif suffix == ".npy":
            np.save(file, x)
        elif suffix == ".npz":
            np.savez(file, x=x)
        elif suffix == ".mat":
            scipy.io.savemat(file, {"x": x}, oned_as="column")
        else:
            scipy.io.mmwrite(file, x.reshape(len(x), -1), symmetry="general")
