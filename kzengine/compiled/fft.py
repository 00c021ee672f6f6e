"""Short FFTs of eight signals at once, unrolled at compile time.

For a small block this is many times faster than a library's FFT, which loops over one
signal at a time.
"""

import cmath
from typing import Any

from numba import types

from kzengine.compiled.vectors import FUSED, LANES, VECTOR, address, intrinsic

SIZES = (4, 6, 8, 12, 16, 24, 32)
Complex = tuple[Any, Any]


@intrinsic
def fft(
    typing: Any, array: Any, size: Any, real: Any, imaginary: Any, stride: Any
) -> Any:
    """Compute in place the DFT of `size` complex vectors, where `size` is in SIZES.

    `real` and `imaginary` are the flat indices of the first vector's two parts, and
    successive vectors lie `stride` elements apart. Swapping the two parts gives the
    unnormalised inverse DFT.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        data, length, *starts, step = values
        done = builder.append_basic_block()
        choice = builder.switch(length, done)
        for count in SIZES:
            choice.add_case(count, case := builder.append_basic_block())
            builder.position_at_end(case)
            offsets = [builder.mul(step, step.type(n)) for n in range(count)]
            pointers = [
                [
                    address(context, builder, array, data, builder.add(s, o))
                    for s in starts
                ]
                for o in offsets
            ]
            signal = [
                (builder.load(re, align=4), builder.load(im, align=4))
                for re, im in pointers
            ]
            for pair, value in zip(pointers, _transform(builder, signal), strict=True):
                for at, part in zip(pair, value, strict=True):
                    builder.store(part, at, align=4)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(array, types.intp, types.intp, types.intp, types.intp), emit


def _transform(builder: Any, signal: list[Complex]) -> list[Complex]:
    """Emit the radix-2 Cooley-Tukey FFT, with a direct DFT for an odd length."""
    size = len(signal)
    if size % 2:
        spectrum = [signal[0]] * size
        for n in range(1, size):
            spectrum = [
                _add_twiddled(builder, total, signal[n], k * n / size)
                for k, total in enumerate(spectrum)
            ]
        return spectrum
    even, odd = _transform(builder, signal[::2]), _transform(builder, signal[1::2])
    return [
        _add_twiddled(builder, even[k % len(even)], odd[k % len(odd)], k / size)
        for k in range(size)
    ]


def _add_twiddled(builder: Any, a: Complex, b: Complex, cycles: float) -> Complex:
    """Emit a + b exp(−2πi cycles), omitting the multiplications by 0 and ±1."""
    factor = cmath.exp(-2j * cmath.pi * cycles)

    def add(total: Any, value: Any, scale: float) -> Any:
        if abs(scale) < 1e-9:
            return total
        if abs(scale) < 1 - 1e-9:
            value = builder.fmul(
                value, VECTOR([round(abs(scale), 12)] * LANES), flags=FUSED
            )
        return (builder.fadd if scale > 0 else builder.fsub)(total, value, flags=FUSED)

    return (
        add(add(a[0], b[0], factor.real), b[1], -factor.imag),
        add(add(a[1], b[1], factor.real), b[0], factor.imag),
    )
