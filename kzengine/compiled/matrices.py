"""Products and inverses of matrices so small that a BLAS would spend most of its time
packing them.

Every dimension is a multiple of 16, and a matrix to invert is 32 x 32.
"""

from kzengine.compiled.jit import subroutine
from kzengine.compiled.vectors import LANES, lane_sum, load, splat, store
from kzengine.runtime.arrays import Array


@subroutine
def multiply(a: Array, b: Array, out: Array) -> None:
    """Set out = a b, in blocks of four rows by two vectors, which fit in the registers."""
    width = b.shape[1]
    for j in range(0, width, 2 * LANES):
        for quarter in range(len(a) // 4):
            i = 4 * quarter
            p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = splat(0)
            for k in range(len(b)):
                left, right = load(b, k * width + j), load(b, k * width + j + LANES)
                a0, a1, a2, a3 = (
                    splat(a[i, k]),
                    splat(a[i + 1, k]),
                    splat(a[i + 2, k]),
                    splat(a[i + 3, k]),
                )
                p0, p1, p2, p3 = (
                    p0 + a0 * left,
                    p1 + a1 * left,
                    p2 + a2 * left,
                    p3 + a3 * left,
                )
                q0, q1, q2, q3 = (
                    q0 + a0 * right,
                    q1 + a1 * right,
                    q2 + a2 * right,
                    q3 + a3 * right,
                )
            for row, p, q in (
                (i, p0, q0),
                (i + 1, p1, q1),
                (i + 2, p2, q2),
                (i + 3, p3, q3),
            ):
                store(out, row * width + j, p)
                store(out, row * width + j + LANES, q)


@subroutine
def gram(a: Array, out: Array) -> None:
    """Set out = a aᵀ, by computing the lower triangle and mirroring it."""
    width = a.shape[1]
    for i in range(0, len(a), 4):
        for j in range(0, i + 4, 2):
            p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = splat(0)
            for k in range(0, width, LANES):
                at = i * width + k
                left, right = load(a, j * width + k), load(a, (j + 1) * width + k)
                a0, a1, a2, a3 = (
                    load(a, at),
                    load(a, at + width),
                    load(a, at + 2 * width),
                    load(a, at + 3 * width),
                )
                p0, p1, p2, p3 = (
                    p0 + a0 * left,
                    p1 + a1 * left,
                    p2 + a2 * left,
                    p3 + a3 * left,
                )
                q0, q1, q2, q3 = (
                    q0 + a0 * right,
                    q1 + a1 * right,
                    q2 + a2 * right,
                    q3 + a3 * right,
                )
            for row, p, q in (
                (i, p0, q0),
                (i + 1, p1, q1),
                (i + 2, p2, q2),
                (i + 3, p3, q3),
            ):
                out[row, j] = out[j, row] = lane_sum(p)
                out[row, j + 1] = out[j + 1, row] = lane_sum(q)


@subroutine
def invert(a: Array) -> None:
    """Invert in place by Gauss-Jordan elimination.

    The matrix must be positive definite, so that no pivoting is needed.
    """
    side = 4 * LANES
    for k in range(side):
        pivot, at = a[k, k], k * side
        scale = splat(1 / pivot)
        r0, r1 = load(a, at) * scale, load(a, at + LANES) * scale
        r2, r3 = load(a, at + 2 * LANES) * scale, load(a, at + 3 * LANES) * scale
        for i in range(side):
            entry, at = a[i, k], i * side
            store(a, at, load(a, at) - splat(entry) * r0)
            store(a, at + LANES, load(a, at + LANES) - splat(entry) * r1)
            store(a, at + 2 * LANES, load(a, at + 2 * LANES) - splat(entry) * r2)
            store(a, at + 3 * LANES, load(a, at + 3 * LANES) - splat(entry) * r3)
            a[i, k] = -entry / pivot
        for lane, row in ((0, r0), (LANES, r1), (2 * LANES, r2), (3 * LANES, r3)):
            store(a, k * side + lane, row)
        a[k, k] = 1 / pivot
