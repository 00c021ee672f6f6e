"""The algebra against its dense definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kzengine import tproduct as tp

pytestmark = pytest.mark.parametrize("depth", [1, 2, 5, 6])


def circulant(a):
    depth = a.shape[2]
    return np.block(
        [[a[:, :, (i - j) % depth] for j in range(depth)] for i in range(depth)]
    )


def test_product_is_the_block_circulant_product(rng, depth):
    a, b = rng.standard_normal((3, 4, depth)), rng.standard_normal((4, 2, depth))
    assert_allclose(tp.bcirc(a), circulant(a))
    assert_allclose(circulant(tp.tprod(a, b)), circulant(a) @ circulant(b), atol=1e-12)
    assert_allclose(
        tp.fold(circulant(a) @ tp.unfold(b), depth), tp.tprod(a, b), atol=1e-12
    )


def test_transpose_and_identity(rng, depth):
    a = rng.standard_normal((3, 4, depth))
    assert_allclose(circulant(tp.transpose(a)), circulant(a).T)
    assert_allclose(circulant(tp.identity(3, depth)), np.eye(3 * depth))


def test_tsvd_has_orthogonal_factors_that_multiply_back(rng, depth):
    a = rng.standard_normal((5, 3, depth))
    u, s, v = map(circulant, tp.tsvd(a))
    assert_allclose(u @ s @ v.T, circulant(a), atol=1e-12)
    for factor in (u, v):
        assert_allclose(factor.T @ factor, np.eye(3 * depth), atol=1e-12)


def test_tubal_rank_of_a_thin_product(rng, depth):
    a, b = rng.standard_normal((6, 2, depth)), rng.standard_normal((2, 5, depth))
    assert tp.tubal_rank(tp.tprod(a, b)) == 2


def test_tnn_and_thresholding_are_those_of_the_block_circulant_matrix(rng, depth):
    a = rng.standard_normal((4, 3, depth))
    u, s, vh = np.linalg.svd(circulant(a), full_matrices=False)
    assert tp.tnn(a) == pytest.approx(s.sum() / depth)
    assert_allclose(
        circulant(tp.threshold(a, 1.5)), u * np.maximum(s - 1.5, 0) @ vh, atol=1e-12
    )


def test_shapes_that_cannot_multiply_are_refused(depth):
    with pytest.raises(ValueError, match="cannot multiply"):
        tp.tprod(np.ones((2, 3, depth)), np.ones((2, 3, depth)))
