"""Array types, norms, and the validation of arrays that callers pass in."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Batch = Array | slice
"""The constraints that one step uses: their indices, or ALL."""
ALL = slice(None)

_CHUNK = 1 << 18


def inner(a: Array, b: Array) -> float:
    """Return the real part of the inner product of two arrays, as flat vectors."""
    return float(np.vdot(a, b).real)


def squared_norm(a: Array) -> float:
    return inner(a, a) if a.size <= _CHUNK else squared_distance(a, None)


def squared_distance(a: Array, b: Array | None) -> float:
    """Return ‖a − b‖², or ‖a‖² if b is None.

    It is summed in chunks, which avoids a full-size temporary and keeps float32 sums
    accurate.
    """
    if a.size <= _CHUNK:
        return squared_norm(a if b is None else a - b)
    if len(a) == 1:
        return squared_distance(a[0], None if b is None else b[0])
    step = max(1, _CHUNK * len(a) // a.size)
    return sum(
        squared_distance(a[i : i + step], None if b is None else b[i : i + step])
        for i in range(0, len(a), step)
    )


def squared_rows(a: Array) -> Array:
    """Return the squared norm of each a[i]."""
    flat = a.reshape(len(a), -1)
    return np.einsum("ij,ij->i", flat, flat.conj()).real


def reciprocal(values: Array) -> Array:
    """Return 1 / values, with 0 where a value is not positive."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def ratio(squared: float, squared_whole: float) -> float:
    """Return one norm divided by another, given their squares.

    If the second norm is zero, return the first.
    """
    return math.sqrt(squared / squared_whole if squared_whole else squared)


def real_array(
    name: str, values: ArrayLike, ndim: tuple[int, ...] | None = None
) -> Array:
    """Return `values` as finite float64, or raise a ValueError that names the argument."""
    array = numeric_array(name, values, ndim).astype(float, copy=False)
    refuse_entries(name, ~np.isfinite(array), "NaN or infinite")
    return array


def refuse_entries(name: str, is_bad: Array, kind: str) -> None:
    """Raise a ValueError that counts the bad entries and names the first, if there are any."""
    if count := np.count_nonzero(is_bad):
        first = [int(at) for at in np.unravel_index(is_bad.argmax(), is_bad.shape)]
        raise ValueError(f"{name} holds {count} {kind} values, the first at {first}")


def numeric_array(
    name: str, values: ArrayLike, ndim: tuple[int, ...] | None = None
) -> Array:
    """Return `values` as a nonempty array of real numbers, in its own type, or raise a
    ValueError that names the argument. `ndim` lists the allowed numbers of axes.
    """
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array") from error
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; only real numbers are supported")
    if array.dtype.kind not in "biuf":
        found = f"of {array.dtype}" if array.ndim else f"a {type(values).__name__}"
        raise ValueError(f"{name} must be an array of numbers, not {found}")
    if ndim and array.ndim not in ndim:
        raise ValueError(
            f"{name} must have {' or '.join(map(str, ndim))} dimensions, but has "
            f"shape {array.shape}"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    return array


def identity(array: Array) -> tuple[object, ...]:
    """Return a key that is equal for views of the same memory with the same layout."""
    return array.ctypes.data, array.shape, array.strides, array.dtype


def is_same(array: Array | None, other: Array | None) -> bool:
    """Tell whether two arrays are identical views of the same memory, without reading
    their values.
    """
    if array is other or array is None or other is None:
        return array is other
    return identity(array) == identity(other)
