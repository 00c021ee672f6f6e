"""Improving a kernel by turns with a sketch of the sharp picture's few strong edges.

The sketch is an L0-gradient picture (Xu, Zheng and Jia, 2013). It gives clean kernels,
but in dense texture or lettering it may settle on the blurred picture itself.
"""

from dataclasses import dataclass

from kzengine.estimation.psf.fitting import Caution, KernelFit, pruned
from kzengine.restoration.deblur.sparse_gradients import edges_of
from kzengine.runtime.arrays import Array, squared_norm

_RATE = 2.5  # how fast the sketch's splitting tightens
_RIDGE = 0.01  # the price of a kernel's energy, as a share of the edges' energy
_DECAY = 1.2  # the price of an edge falls by this factor each round
_LEAST_LAM = 2e-4  # below this price, noise would be sketched too


@dataclass(frozen=True)
class Sketching:
    rounds: int
    edge: float
    """An edge that the kernel is fitted to has a squared height of this many λ."""
    caution: Caution

    def improved(self, fit: KernelFit, kernel: Array, lam: float) -> Array:
        """Improve the kernel by sketches of the edges, whose price starts at `lam`."""
        sketch = fit.frame.seen
        for turn in range(self.rounds):
            price = max(_LEAST_LAM, lam / _DECAY**turn)
            transfer = fit.frame.transfer(kernel[None])
            sketch = fit.frame.deconvolve(transfer, price, sketch, True, _RATE)
            edges = edges_of(sketch, (self.edge * price) ** 0.5)
            ridge = _RIDGE * squared_norm(edges)
            kernel = fit.improved(kernel, edges, ridge, self.caution.sparsity)
            kernel = pruned(kernel, self.caution)
        return kernel
