"""Files of bare arrays: .npy, .npz and MATLAB's .mat."""

import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
import scipy

from kzengine.io.packages import extra
from kzengine.io.picture import Ambiguous, Picture, Reading, check_size
from kzengine.runtime.arrays import Array

Shapes = dict[str, tuple[int, ...]]
_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_MATLAB_TYPES = {"double", "single", "logical", *_INTEGERS}


def load_array(open_file: Callable[[], IO[bytes]]) -> Array:
    """Load an array in NumPy's format, after checking in its header that it is numeric
    and not too large.
    """
    with open_file() as file:
        shape, dtype = _header(file)
    _check_shape(shape, dtype.itemsize)
    if dtype.kind not in "biufc":
        raise ValueError("it holds objects or text, not numbers")
    with open_file() as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    formats = np.lib.format
    is_v1 = formats.read_magic(file) == (1, 0)
    reader = formats.read_array_header_1_0 if is_v1 else formats.read_array_header_2_0
    shape, _, dtype = reader(file)
    return shape, dtype


def _check_shape(shape: tuple[int, ...], itemsize: int) -> None:
    *_, height, width = sorted((1, 1, *shape))
    check_size(height, width, math.prod(shape) * itemsize)


def read_npy(path: Path, reading: Reading) -> Picture:
    return _as_picture(load_array(lambda: path.open("rb")), [], reading, matlab=False)


def read_npz(path: Path, reading: Reading) -> Picture:
    return _as_picture(*load_npz(path, reading), reading, matlab=False)


def read_mat(path: Path, reading: Reading) -> Picture:
    return _as_picture(*load_mat(path, reading), reading, matlab=True)


def load_npz(path: Path, reading: Reading) -> tuple[Array, list[str]]:
    """Return the requested or the most likely array, and a note if there was a choice."""
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                shape, dtype = _header(file)
            if dtype.kind in "biufc":
                shapes[member.removesuffix(".npy")] = shape
        name, notes = _choose(shapes, reading)
        values = load_array(lambda: archive.open(name + ".npy"))
    return values, notes


def load_mat(
    path: Path, reading: Reading, sparse: bool = False
) -> tuple[Any, list[str]]:
    """Return the requested or the most likely array, and a note if there was a choice.
    Sparse matrices count only if `sparse`.
    """
    wanted = _MATLAB_TYPES | ({"sparse"} if sparse else set())
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 2:
            return _load_hdf5(path, reading)
        listed = scipy.io.whosmat(file)
        kinds = {name: kind for name, _, kind in listed}
        shapes = {name: shape for name, shape, kind in listed if kind in wanted}
        nested: dict[str, Array] = {}
        for name in (name for name, _, kind in listed if kind in ("struct", "cell")):
            holder = scipy.io.loadmat(file, variable_names=[name], mat_dtype=True)[name]
            nested |= _arrays_in(name, holder)
        shapes |= {name: array.shape for name, array in nested.items()}
        name, notes = _choose(shapes, reading)
        if name in nested:
            return nested[name], notes
        if kinds[name] == "sparse":
            return scipy.io.loadmat(file, variable_names=[name])[name], notes
        dtype = np.dtype(bool if kinds[name] == "logical" else kinds[name])
        _check_shape(shapes[name], dtype.itemsize)
        values = scipy.io.loadmat(file, variable_names=[name])[name]
    # MATLAB stores whole numbers in the smallest type that holds them.
    values = values if values.dtype.kind == "c" else values.astype(dtype)
    return values, notes


def _arrays_in(name: str, value: Any) -> dict[str, Array]:
    """Find the arrays of numbers in structs and cells, and name them as MATLAB does."""
    if not isinstance(value, np.ndarray) or not value.size:
        return {}
    if value.dtype.kind in "biufc":
        return {name: value}
    found: dict[str, Array] = {}
    items = value.ravel("F") if value.dtype.kind in "OV" else ()
    for number, item in enumerate(items, 1):
        for field in value.dtype.names or ():
            owner = name if value.size == 1 else f"{name}({number})"
            found |= _arrays_in(f"{owner}.{field}", item[field])
        if not value.dtype.names:
            found |= _arrays_in(f"{name}{{{number}}}", item)
    return found


def _load_hdf5(path: Path, reading: Reading) -> tuple[Array, list[str]]:
    """Do `load_mat` for a file of version 7.3, which is HDF5 with the axes reversed."""
    h5py = extra("h5py", "MATLAB v7.3")
    with h5py.File(path, "r") as file:
        found: dict[str, Any] = {}
        for name, item in file.items():
            # A cell array.
            if isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype):
                for number, link in enumerate(item[()].ravel(), 1):
                    found[f"{name}{{{number}}}"] = file[link]
            elif isinstance(item, h5py.Group) and not name.startswith("#"):  # a struct
                found |= {f"{name}.{field}": value for field, value in item.items()}
            else:
                found[name] = item
        numbers = {
            name: item
            for name, item in found.items()
            if isinstance(item, h5py.Dataset)
            and item.attrs.get("MATLAB_class") != b"char"
            and item.dtype.kind in "biufV"
        }
        shapes = {name: item.shape[::-1] for name, item in numbers.items()}
        name, notes = _choose(shapes, reading)
        if numbers[name].dtype.kind == "V":
            raise ValueError("it holds complex numbers")
        _check_shape(numbers[name].shape, numbers[name].dtype.itemsize)
        return numbers[name][()].T, notes


def _choose(shapes: Shapes, reading: Reading) -> tuple[str, list[str]]:
    """Return the name of the array to read, and a note if there was a choice.

    Unless the user names one, it is the only array that could be a picture, or one that
    is at least four times as large as the others.
    """
    if not shapes:
        raise ValueError("it holds no array of numbers")
    names = tuple(sorted(shapes, key=lambda name: -math.prod(shapes[name])))
    listed = ", ".join(names)
    if reading.variable in shapes:
        return reading.variable, []
    if reading.variable is not None:
        problem = f"it has no array {reading.variable!r}, only {listed}"
        raise Ambiguous(problem, "variable", names)
    planar = [name for name in names if sum(side > 1 for side in shapes[name]) >= 2]
    likely = planar or names
    sizes = [math.prod(shapes[name]) for name in likely]
    if len(likely) > 1 and sizes[0] < 4 * sizes[1]:
        problem = f"it holds several arrays ({', '.join(likely)})"
        raise Ambiguous(f"{problem}; choose with --variable", "variable", names)
    note = f"Read the array {likely[0]}, out of {listed}."
    return likely[0], [note] if len(names) > 1 else []


def _as_picture(
    values: Array, notes: list[str], reading: Reading, matlab: bool
) -> Picture:
    """Arrange an array as (frames, height, width, channels), by its given or guessed
    axes.
    """
    if values.ndim > 4:
        values = values.squeeze()
    if values.ndim > 4:
        raise ValueError(
            f"its array has {values.ndim} axes; a picture has at most four"
        )
    values = np.atleast_2d(values)
    axes = (reading.axes or _guess_axes(values.shape, matlab)).upper()
    names_each = len(set(axes)) == len(axes) == values.ndim
    if not (names_each and {"H", "W"} <= set(axes) <= set("FHWC")):
        raise ValueError(
            f"axes must name each axis of its shape {values.shape} with F, H, W or C, "
            f"not {axes!r}"
        )
    if reading.axes is None and values.ndim > 2:
        words = {"F": "frames", "H": "height", "W": "width", "C": "colour"}
        meaning = ", ".join(words[axis] for axis in axes)
        notes = [*notes, f"Read the shape {values.shape} as {meaning} ({axes})."]
    absent = "".join(axis for axis in "FC" if axis not in axes)
    values = values.reshape(values.shape + (1,) * len(absent))
    order = [(axes + absent).index(axis) for axis in "FHWC"]
    return Picture(values.transpose(order), notes=tuple(notes))


def _guess_axes(shape: tuple[int, ...], matlab: bool) -> str:
    """Return the likely axes of this shape, in the letters F, H, W and C."""
    if len(shape) == 2:
        return "HW"
    if len(shape) == 3:
        if shape[2] in (1, 3, 4):
            return "HWC"
        first_is_short = 2 * shape[0] <= min(shape[1:])
        last_is_short = 2 * shape[2] <= min(shape[:2]) and shape[1] != shape[2]
        return "HWF" if last_is_short or (matlab and not first_is_short) else "FHW"
    usual = ("HWCF", "FHWC", "FCHW") if matlab else ("FHWC", "FCHW", "HWCF")
    for axes in usual:
        if shape[axes.index("C")] <= 4:
            return axes
    problem = f"it is not evident what the axes of its shape {shape} are"
    raise Ambiguous(f"{problem}; name them with --axes", "axes", usual)


def _squeezed(pixels: Array, order: str, matlab: bool) -> Array:
    """Put the axes in this order, and drop those of length 1, unless the result would
    be read back differently.
    """
    full = pixels.transpose(["FHWC".index(axis) for axis in order])
    sides = dict(zip(order, full.shape, strict=True))
    kept = "".join(axis for axis in order if sides[axis] > 1 or axis in "HW")
    short = full.reshape([sides[axis] for axis in kept])
    reads_back = short.ndim < 4 and _guess_axes(short.shape, matlab) == kept
    return short if reads_back else full


def write_numpy(file: BinaryIO, picture: Picture) -> None:
    np.save(file, _squeezed(picture.pixels, "FHWC", matlab=False), allow_pickle=False)


def write_matlab(file: BinaryIO, picture: Picture) -> None:
    pixels = _squeezed(picture.pixels, "HWCF", matlab=True)
    pixels = pixels.astype(np.float32) if pixels.dtype == np.float16 else pixels
    if pixels.nbytes >= 2**31:
        raise ValueError("a .mat file holds at most 2 GB; save as .npy or TIFF")
    scipy.io.savemat(file, {"image": pixels}, do_compression=True)
