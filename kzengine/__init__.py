"""Regularized Kaczmarz algorithms for linear systems, tensors and pictures.

The names below, and those in the `__all__` of the four modules among them, are the
public interface.
"""

from kzengine import priors, sequences, systems, tproduct
from kzengine.blur.optics import microscope_psf
from kzengine.files.picture import Picture
from kzengine.files.reading import read
from kzengine.files.writing import write
from kzengine.linear.complete import complete
from kzengine.linear.solve import solve
from kzengine.restoring.restoration import Result
from kzengine.solver.interface import Solution, Solver
from kzengine.solver.records import Record
from kzengine.solver.stopping import StopReason
from kzengine.tasks.deblur.blind.estimate import estimate_psf
from kzengine.tasks.deblur.task import deblur
from kzengine.tasks.denoise.task import denoise
from kzengine.tasks.inpaint.specks import find_damage
from kzengine.tasks.inpaint.task import inpaint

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
