"""Assigning an offset to each pixel of a hole, so that seams fall where two copies agree."""

import numpy as np
import scipy

from kzengine.restoration.inpaint.texture.features import Level
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import report

_CAPACITY_SCALE = 200  # the capacity for a cost of 1, since SciPy's flows are integers
_SEAM_COST = 0.02  # a Potts term: the cost of even a perfect seam
_BOUNDARY_WEIGHT = 2.0  # of a seam with the known pixels, relative to other seams
_DISTANCE_COST = 0.1  # of an offset as long as the hole is wide
# Beyond the knee, the cost of a difference rises with this extra slope.
_KNEE, _EXTRA_SLOPE = 0.7, 5
# A streak of error that is narrower than this many pixels, at full size, pays only this share
# of its data cost. No cost is discounted below the floor, which any texture reaches.
_THIN_WIDTH, _THIN_SHARE, _COST_FLOOR = 7, 0.4, 0.1
_DIRECTIONS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


def choose_offsets(
    level: Level,
    offsets: Array,
    weights: Array,
    unfilled_cost: float,
    reduction: int,
) -> Array:
    """Return an index into `offsets` for each pixel of the hole.

    One cycle of α-expansion (Boykov et al., 2001) lowers the energy of a Markov random
    field. Its data term is a copy's distance from the smooth estimate in the hole, with
    these `weights` on the features, and from the known pixels beside the hole. A pixel
    whose source may not be copied costs `unfilled_cost`. Its smoothness term is the
    difference between the two copies at a seam. `level` is `reduction` times smaller than
    the picture.
    """
    pixels = np.argwhere(level.hole)
    values, is_valid = level.shifted(pixels, offsets[:, None])
    errors = (values - level.features[level.hole]) * weights
    is_line = weights >= 1  # the feature of a drawn line, which is not discounted
    distances = _discount_thin_streaks(
        np.linalg.norm(errors[..., ~is_line], axis=2),
        pixels,
        max(1, _THIN_WIDTH // reduction),
    )
    distances += np.abs(errors[..., is_line]).sum(axis=2)
    values = np.where(is_valid[..., None], values, level.features[level.hole])
    data_costs = _BOUNDARY_WEIGHT * _boundary_costs(level, pixels, offsets)
    data_costs += np.where(is_valid, distances, unfilled_cost)
    # Prefer short offsets, since nearby content is likelier to continue into the hole.
    data_costs += _DISTANCE_COST * np.hypot(*offsets.T)[:, None] / len(pixels) ** 0.5
    first, second = _neighbour_pairs(level.hole)

    def seam_costs(one: Array, other: Array) -> Array:
        """Return the cost between each pair of neighbours, if they took these labels."""
        total = _SEAM_COST * (one != other)
        for side in (first, second):
            difference = values[one, side] - values[other, side]
            total += _penalty(np.sqrt(np.vecdot(difference, difference)))
        return total

    order = np.argsort(data_costs.sum(axis=1))
    labels = np.full(len(pixels), order[0])
    everywhere = np.arange(len(pixels))
    for done, alpha in enumerate(order):
        report("Finding texture for a wide hole", done / len(order))
        new = np.full(len(first), alpha)
        neither = seam_costs(labels[first], labels[second])
        only_first = seam_costs(new, labels[second])
        only_second = seam_costs(labels[first], new)
        # Split each seam's cost into a symmetric edge and two unary terms, which keeps the
        # augmenting paths short.
        pairwise = (only_first + only_second - neither) / 2
        unary = data_costs[alpha] - data_costs[labels, everywhere]
        unary += np.bincount(first, only_first - neither - pairwise, len(pixels))
        unary += np.bincount(second, only_second - neither - pairwise, len(pixels))
        labels[_min_cut(unary, first, second, pairwise)] = alpha
    return labels


def _discount_thin_streaks(costs: Array, pixels: Array, width: int) -> Array:
    """Lower the costs that a morphological opening of this width removes.

    The smooth estimate has no thin lines, and must not penalise a copy that continues one.
    """
    rows, columns = (pixels - pixels.min(axis=0)).T
    planes = np.zeros((len(costs), rows.max() + 1, columns.max() + 1), np.float32)
    planes[:, rows, columns] = costs
    opened = scipy.ndimage.grey_opening(planes, (1, width, width))[:, rows, columns]
    discounted = opened + _THIN_SHARE * (costs - opened)
    return np.minimum(costs, np.maximum(discounted, _COST_FLOOR))


def _penalty(difference: Array) -> Array:
    """Return a convex, piecewise linear cost: one strong seam shows more than many faint."""
    return difference + _EXTRA_SLOPE * (difference - _KNEE).clip(0)


def _boundary_costs(level: Level, pixels: Array, offsets: Array) -> Array:
    """Return, as (offsets, pixels), how badly each offset reproduces the pixels outside the
    hole that are one or two steps from each pixel.
    """
    costs = np.zeros((len(offsets), len(pixels)))
    for step in (*_DIRECTIONS, *(2 * _DIRECTIONS)):
        beside = pixels + step
        inside = np.flatnonzero(
            ((beside >= 0) & (beside < level.hole.shape)).all(axis=1)
        )
        at_boundary = inside[~level.hole[*beside[inside].T]]
        copied, _ = level.shifted(beside[at_boundary], offsets[:, None])
        errors = np.linalg.norm(copied - level.features[*beside[at_boundary].T], axis=2)
        costs[:, at_boundary] += _penalty(errors) / np.abs(step).sum()
    return costs


def _neighbour_pairs(hole: Array) -> tuple[Array, Array]:
    """Return the edges of the hole's 4-connected grid, as two indices into its pixels."""
    numbers = np.cumsum(hole).reshape(hole.shape) - 1
    down = hole[:-1] & hole[1:]
    across = hole[:, :-1] & hole[:, 1:]
    return (
        np.concatenate([numbers[:-1][down], numbers[:, :-1][across]]),
        np.concatenate([numbers[1:][down], numbers[:, 1:][across]]),
    )


def _min_cut(unary: Array, first: Array, second: Array, pairwise: Array) -> Array:
    """Return the set of nodes that minimises the sum of its `unary` costs and of the
    `pairwise` costs of the edges that leave it, by maximum flow.
    """
    source, sink = len(unary), len(unary) + 1
    nodes = np.arange(len(unary))
    tails = np.concatenate([first, second, np.where(unary < 0, source, nodes)])
    heads = np.concatenate([second, first, np.where(unary < 0, nodes, sink)])
    costs = np.concatenate([pairwise, pairwise, np.abs(unary)]).clip(0, 1e3)
    capacities = np.rint(_CAPACITY_SCALE * costs).astype(np.int32)
    graph = scipy.sparse.csr_array((capacities, (tails, heads)), (sink + 1, sink + 1))
    residual = graph - scipy.sparse.csgraph.maximum_flow(graph, source, sink).flow
    return scipy.sparse.csgraph.breadth_first_order(
        residual > 0, source, return_predecessors=False
    )[1:]
