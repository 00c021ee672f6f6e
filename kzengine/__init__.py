"""Regularized Kaczmarz algorithms for linear systems, tensors and pictures.

The names below, and those in the `__all__` of the four modules among them, are the
public interface.
"""

from kzengine import priors, sequences, systems, tproduct
from kzengine.algorithms.records import Record
from kzengine.algorithms.solver import Solution, Solver
from kzengine.algorithms.stopping import StopReason
from kzengine.blur.optics import microscope_psf
from kzengine.estimation.dust.specks import find_damage
from kzengine.estimation.psf.estimate import estimate_psf
from kzengine.io.picture import Picture
from kzengine.io.reading import read
from kzengine.io.writing import write
from kzengine.linear.complete import complete
from kzengine.linear.solve import solve
from kzengine.restoration.run import Result
from kzengine.tasks.deblur import deblur
from kzengine.tasks.denoise import denoise
from kzengine.tasks.inpaint import inpaint

__version__ = "1.0.0"
__all__ = [
    "Picture",
    "Record",
    "Result",
    "Solution",
    "Solver",
    "StopReason",
    "complete",
    "deblur",
    "denoise",
    "estimate_psf",
    "find_damage",
    "inpaint",
    "microscope_psf",
    "priors",
    "read",
    "sequences",
    "solve",
    "systems",
    "tproduct",
    "write",
]
