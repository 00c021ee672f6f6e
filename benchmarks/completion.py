"""How `complete` without settings grows with the tensor, in time and in memory.

python benchmarks/completion.py
"""

import time
import tracemalloc

import numpy as np
from common import row, start_table

import kzengine as kz
from kzengine.runtime.arrays import Array

_SHAPES = {
    "A cube": [(46, 46, 46), (100, 100, 100)],
    "A longer record": [(40, 30, 80), (40, 30, 800)],
    "A table": [(500, 200), (1580, 632)],
}


def measured(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return a sum of eight ever weaker outer products, with 10 % of noise."""
    tensor = np.zeros(shape)
    for number in range(8):
        term = np.ones(())
        for side in shape:
            term = np.multiply.outer(term, rng.standard_normal(side))
        tensor += 0.7**number * term
    return rng.normal(tensor, 0.1 * tensor.std())


def cost(shape: tuple[int, ...]) -> tuple[float, float]:
    """Return the seconds, and the peak memory in copies of the tensor."""
    rng = np.random.default_rng(0)
    tensor, missing = measured(shape, rng), rng.random(shape) < 0.4
    started = time.perf_counter()
    kz.complete(tensor, missing)
    seconds = time.perf_counter() - started
    tracemalloc.start()
    kz.complete(tensor, missing)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / tensor.nbytes


if __name__ == "__main__":
    cost((8, 8, 8))  # which loads the libraries
    start_table("Data", "Shapes", "Seconds", "Ratio", "Peak memory, in copies")
    for name, shapes in _SHAPES.items():
        (small, _), (large, copies) = map(cost, shapes)
        sizes = "; ".join(" x ".join(map(str, shape)) for shape in shapes)
        row(
            name,
            sizes,
            f"{small:.1f}; {large:.1f}",
            f"{large / small:.1f}",
            f"{copies:.0f}",
        )
