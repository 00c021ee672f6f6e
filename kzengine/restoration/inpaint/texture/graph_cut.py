"""Which shift each pixel of a hole takes, so that seams fall where two pieces agree."""

import numpy as np
import scipy

from kzengine.restoration.inpaint.texture.canvas import Canvas
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import report

_STEPS = 200  # of capacity in a cost of 1, since SciPy's flows are whole numbers
_SEAM = 0.02  # what even a perfect seam costs
_RIM_WEIGHT = 2.0  # a seam with the picture itself counts so much more than another
_FAR = 0.1  # the cost of a shift as long as the hole is wide
_STRONG = 0.7  # a difference beyond this counts so many times more
_STEEP = 5
_THIN = 7  # pixels, at full size; a narrower streak pays only this share of its cost
_THIN_SHARE = 0.4
_SLIGHT = 0.1  # a cost that any texture has
_AXES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


def choose_offsets(
    canvas: Canvas,
    offsets: Array,
    guide_weights: Array,
    gap_cost: float,
    reduction: int,
) -> Array:
    """Choose an index into `offsets` for each pixel of the hole, by α-expansion (Boykov et
    al., 2001).

    `guide_weights` says how firmly each feature has to match its guess inside the hole,
    and `gap_cost` is that of a pixel whose source may not be copied.
    """
    pixels = np.argwhere(canvas.hole)
    values, allowed = canvas.sources(pixels, offsets[:, None])
    errors = (values - canvas.features[canvas.hole]) * guide_weights
    is_firm = guide_weights >= 1  # a drawn line
    off_guess = _forgiving_lines(
        np.linalg.norm(errors[..., ~is_firm], axis=2),
        pixels,
        max(1, _THIN // reduction),
    )
    off_guess += np.abs(errors[..., is_firm]).sum(axis=2)
    values = np.where(allowed[..., None], values, canvas.features[canvas.hole])
    costs = np.where(allowed, off_guess, gap_cost) + _RIM_WEIGHT * _rim_costs(
        canvas, pixels, offsets
    )
    # What lies near the hole is likelier to go on into it.
    costs += _FAR * np.hypot(*offsets.T)[:, None] / len(pixels) ** 0.5
    first, second = _neighbours(canvas.hole)

    def seams(one: Array, other: Array) -> Array:
        """Return the cost between each pair of neighbours, if they took these labels."""
        total = _SEAM * (one != other)
        for side in (first, second):
            difference = values[one, side] - values[other, side]
            total += _felt(np.sqrt(np.vecdot(difference, difference)))
        return total

    order = np.argsort(costs.sum(axis=1))
    labels = np.full(len(pixels), order[0])
    everywhere = np.arange(len(pixels))
    for turn, label in enumerate(order):
        report("Finding texture for a wide hole", turn / len(order))
        new = np.full(len(first), label)
        neither = seams(labels[first], labels[second])
        only_first = seams(new, labels[second])
        only_second = seams(labels[first], new)
        # Half of what a seam saves or costs goes to each of its pixels, which keeps the
        # flow short.
        link = (only_first + only_second - neither) / 2
        price = costs[label] - costs[labels, everywhere]
        price += np.bincount(first, only_first - neither - link, len(pixels))
        price += np.bincount(second, only_second - neither - link, len(pixels))
        labels[_cheapest_switch(price, first, second, link)] = label
    return labels


def _forgiving_lines(costs: Array, pixels: Array, thin: int) -> Array:
    """Lower the cost of thin streaks, since the smooth guess has lost all thin lines."""
    rows, columns = (pixels - pixels.min(axis=0)).T
    planes = np.zeros((len(costs), rows.max() + 1, columns.max() + 1), np.float32)
    planes[:, rows, columns] = costs
    broad = scipy.ndimage.grey_opening(planes, (1, thin, thin))[:, rows, columns]
    return np.minimum(costs, np.maximum(broad + _THIN_SHARE * (costs - broad), _SLIGHT))


def _felt(difference: Array) -> Array:
    """Weigh a difference as the eye does: one strong line shows more than many faint."""
    return difference + _STEEP * (difference - _STRONG).clip(0)


def _rim_costs(canvas: Canvas, pixels: Array, offsets: Array) -> Array:
    """Return how much each shift changes the known pixels that lie up to two steps from each
    pixel.
    """
    costs = np.zeros((len(offsets), len(pixels)))
    for step in (*_AXES, *(2 * _AXES)):
        beside = pixels + step
        inside = np.flatnonzero(
            ((beside >= 0) & (beside < canvas.hole.shape)).all(axis=1)
        )
        at_rim = inside[~canvas.hole[*beside[inside].T]]
        copied, _ = canvas.sources(beside[at_rim], offsets[:, None])
        own = canvas.features[*beside[at_rim].T]
        costs[:, at_rim] += (
            _felt(np.linalg.norm(copied - own, axis=2)) / np.abs(step).sum()
        )
    return costs


def _neighbours(hole: Array) -> tuple[Array, Array]:
    numbers = np.cumsum(hole).reshape(hole.shape) - 1
    down = hole[:-1] & hole[1:]
    across = hole[:, :-1] & hole[:, 1:]
    return (
        np.concatenate([numbers[:-1][down], numbers[:, :-1][across]]),
        np.concatenate([numbers[1:][down], numbers[:, 1:][across]]),
    )


def _cheapest_switch(price: Array, first: Array, second: Array, link: Array) -> Array:
    """Return the pixels that minimise the sum of their prices and of the links that they
    cut.
    """
    source = len(price)
    sink = source + 1
    pixels = np.arange(source)
    tails = np.concatenate([first, second, np.where(price < 0, source, pixels)])
    heads = np.concatenate([second, first, np.where(price < 0, pixels, sink)])
    capacities = np.rint(
        _STEPS * np.concatenate([link, link, np.abs(price)]).clip(0, 1e3)
    )
    graph = scipy.sparse.csr_array(
        (capacities.astype(np.int32), (tails, heads)), (sink + 1, sink + 1)
    )
    spare = graph - scipy.sparse.csgraph.maximum_flow(graph, source, sink).flow
    return scipy.sparse.csgraph.breadth_first_order(
        spare > 0, source, return_predecessors=False
    )[1:]
