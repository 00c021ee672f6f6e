"""Axes whose labels never overlap."""

import math

import pyqtgraph as pg

_NARROW = 0.5  # decades, below which a logarithmic axis gets evenly spaced values
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class LogAxis(pg.AxisItem):
    """An axis for base-10 logarithms, with few enough ticks to be legible in a low plot."""

    is_logarithmic = True
    """If false, the axis is linear."""

    def tickValues(
        self, minVal: float, maxVal: float, size: float
    ) -> list[tuple[float, list[float]]]:
        if not self.is_logarithmic:
            return list(super().tickValues(minVal, maxVal, size)[:1])
        room = max(2, int(size / (2.6 * self.style["tickFont"].pointSizeF())))
        if maxVal - minVal < _NARROW:
            values = _multiples(
                10**minVal, 10**maxVal, (10**maxVal - 10**minVal) / room
            )
            return [(1, [math.log10(value) for value in values[1]])]
        decades = range(math.floor(minVal), math.ceil(maxVal) + 1)
        for digits in ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,)):
            ticks = [
                t
                for decade in decades
                for digit in digits
                if minVal <= (t := decade + math.log10(digit)) <= maxVal
            ]
            if len(ticks) <= room:
                return [(1, ticks)]
        return [
            (1, [tick for tick in ticks if tick % math.ceil(len(ticks) / room) == 0])
        ]

    def tickStrings(
        self, values: list[float], scale: float, spacing: float
    ) -> list[str]:
        if not self.is_logarithmic:
            return [f"{value:.4g}" for value in values]
        return [
            f"{10**value:.4g}" if -3.01 < value < 3.99 else _power(value)
            for value in values
        ]


class SparseAxis(pg.AxisItem):
    """A linear axis with ticks far enough apart that their labels do not overlap."""

    finest_step = 0.0
    """The smallest distance between ticks."""

    def tickValues(
        self, minVal: float, maxVal: float, size: float
    ) -> list[tuple[float, list[float]]]:
        label_width = (len(f"{maxVal:.0f}") + 4) * self.style["tickFont"].pointSizeF()
        least = (maxVal - minVal) * min(0.4, label_width / max(size, 1))
        least = max(least, self.finest_step)
        return [_multiples(minVal, maxVal, least)] if least > 0 else []


def _multiples(low: float, high: float, least: float) -> tuple[float, list[float]]:
    """Return a round step of at least `least`, and its multiples from `low` to `high`."""
    decade = 10 ** math.floor(math.log10(least))
    step = next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return step, [step * multiple for multiple in multiples]


def _power(logarithm: float) -> str:
    """Format 10 ** logarithm in scientific notation, such as 3·10⁻⁵."""
    exponent = math.floor(logarithm + 1e-9)
    mantissa = f"{10 ** (logarithm - exponent):.3g}"
    return f"{mantissa}·10".removeprefix("1·") + str(exponent).translate(_SUPERSCRIPT)
