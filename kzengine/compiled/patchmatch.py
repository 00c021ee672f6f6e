"""PatchMatch (Barnes et al., 2009) and patch voting (Wexler et al., 2007), for filling
a wide hole with texture.

Pictures are (height, width, features). `field[y, x]` is the centre of the intact patch
that stands in for the one at (y, x).
"""

import numpy as np

from kzengine.arrays import Array
from kzengine.compiled.jit import kernel

RADIUS = 4


@kernel
def improve(
    picture: Array,
    usable: Array,
    targets: Array,
    field: Array,
    cost: Array,
    reach: int,
    seed: int,
) -> None:
    """For each target in turn, try the matches of its four neighbours, then random ones
    ever nearer to the best.
    """
    height, width, depth = picture.shape
    flat, state = picture.reshape(height, width * depth), seed
    for target in targets:
        y, x = target[0], target[1]
        best_y, best_x = field[y, x, 0], field[y, x, 1]
        best = _distance(flat, depth, y, x, best_y, best_x, np.inf)
        attempt, radius = 0, reach
        while attempt < 4 or radius >= 1:
            if attempt < 4:
                dy, dx = (
                    (attempt - 1) * (attempt % 2 == 0),
                    (attempt - 2) * (attempt % 2 == 1),
                )
                at_y, at_x = (
                    field[y + dy, x + dx, 0] - dy,
                    field[y + dy, x + dx, 1] - dx,
                )
            else:
                state = (state * 1103515245 + 12345) % (1 << 31)
                at_y = best_y + (state >> 4) % (2 * radius + 1) - radius
                at_x = best_x + (state >> 16) % (2 * radius + 1) - radius
                radius //= 2
            attempt += 1
            inside = 0 <= at_y < height and 0 <= at_x < width
            if inside and usable[at_y, at_x] and (at_y != best_y or at_x != best_x):
                distance = _distance(flat, depth, y, x, at_y, at_x, best)
                if distance < best:
                    best, best_y, best_x = distance, at_y, at_x
        field[y, x, 0], field[y, x, 1], cost[y, x] = best_y, best_x, best


@kernel
def _distance(
    flat: Array, depth: int, y: int, x: int, other_y: int, other_x: int, limit: float
) -> float:
    total = np.float32(0)
    for i in range(-RADIUS, RADIUS + 1):
        own, other = (
            flat[y + i, (x - RADIUS) * depth :],
            flat[other_y + i, (other_x - RADIUS) * depth :],
        )
        for j in range((2 * RADIUS + 1) * depth):
            difference = own[j] - other[j]
            total += difference * difference
        if total >= limit:
            break
    return float(total)


@kernel
def vote(
    picture: Array, pixels: Array, field: Array, trust: Array, radius: int, out: Array
) -> None:
    """Set each of `pixels` in `out` to the mean, weighted by trust, of what the patches
    around it propose.
    """
    total = np.empty(picture.shape[2])
    for pixel in pixels:
        y, x, weight = pixel[0], pixel[1], 0.0
        total[:] = 0
        for i in range(y - radius, y + radius + 1):
            for j in range(x - radius, x + radius + 1):
                if trust[i, j] > 0:
                    weight += trust[i, j]
                    source_y, source_x = field[i, j, 0] + y - i, field[i, j, 1] + x - j
                    for c in range(len(total)):
                        total[c] += trust[i, j] * picture[source_y, source_x, c]
        if weight > 0:
            for c in range(len(total)):
                out[y, x, c] = total[c] / weight
