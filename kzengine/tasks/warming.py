"""Loading the compiled kernels in advance, so that the first run need not wait."""

import numpy as np

from kzengine.linear.solve import solve
from kzengine.tasks.deblur import deblur
from kzengine.tasks.inpaint import inpaint


def load_kernels() -> None:
    """Load or compile the kernels, the most used first, by tiny runs that call them."""
    picture = np.random.default_rng(0).random((112, 112))
    inpaint(picture[:16, :16], np.eye(16), max_iter=2)
    inpaint(picture[:16, :16], np.eye(16), "convex", max_iter=1)
    solve(picture, picture[0], "l1", max_iter=1)
    deblur(picture[:16, :16], np.ones((3, 3)), "paper", max_iter=1)
    deblur(picture[:16, :16], np.ones((3, 3)), "best", max_iter=1)
