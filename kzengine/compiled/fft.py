"""Short Fourier transforms of eight signals at once, written out as straight code when
they are compiled.

For a small block this is many times faster than a library's FFT, which works on one
signal and loops.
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
    """Transform in place `size` vectors whose parts start at these places. With the
    parts exchanged it is the inverse.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        data, length, *starts, step = values
        done = builder.append_basic_block()
        choice = builder.switch(length, done)
        for count in SIZES:
            choice.add_case(count, case := builder.append_basic_block())
            builder.position_at_end(case)
            offsets = [builder.mul(step, step.type(n)) for n in range(count)]
            places = [
                [
                    address(context, builder, array, data, builder.add(s, o))
                    for s in starts
                ]
                for o in offsets
            ]
            signal = [
                (builder.load(re, align=4), builder.load(im, align=4))
                for re, im in places
            ]
            for place, value in zip(places, _transform(builder, signal), strict=True):
                for at, part in zip(place, value, strict=True):
                    builder.store(part, at, align=4)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(array, types.intp, types.intp, types.intp, types.intp), emit


def _transform(builder: Any, signal: list[Complex]) -> list[Complex]:
    """Cooley and Tukey's splitting into even and odd, and the definition itself for an
    odd length.
    """
    size = len(signal)
    if size % 2:
        spectrum = [signal[0]] * size
        for n in range(1, size):
            spectrum = [
                _add_turned(builder, total, signal[n], k * n / size)
                for k, total in enumerate(spectrum)
            ]
        return spectrum
    even, odd = _transform(builder, signal[::2]), _transform(builder, signal[1::2])
    return [
        _add_turned(builder, even[k % len(even)], odd[k % len(odd)], k / size)
        for k in range(size)
    ]


def _add_turned(builder: Any, a: Complex, b: Complex, turns: float) -> Complex:
    """Return a + b exp(−2πi turns), without the products by 0 and ±1."""
    factor = cmath.exp(-2j * cmath.pi * turns)

    def add(total: Any, value: Any, times: float) -> Any:
        if abs(times) < 1e-9:
            return total
        if abs(times) < 1 - 1e-9:
            value = builder.fmul(
                value, VECTOR([round(abs(times), 12)] * LANES), flags=FUSED
            )
        return (builder.fadd if times > 0 else builder.fsub)(total, value, flags=FUSED)

    return add(add(a[0], b[0], factor.real), b[1], -factor.imag), add(
        add(a[1], b[1], factor.real), b[0], factor.imag
    )
