"""Objectives f(X) = ½‖X‖² + h(X), each with the prox of its h."""

from kzengine.priors.base import Plain, Prior
from kzengine.priors.low_rank import Nuclear
from kzengine.priors.sparse import L1, TransformL1

__all__ = ["L1", "Nuclear", "Plain", "Prior", "TransformL1"]
