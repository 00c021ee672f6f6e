"""Regularized Kaczmarz algorithms for linear systems, tensors and pictures.

The names below, and those in the `__all__` of the four modules among them, are the
public interface.
"""

from kzengine import priors, sequences, systems, tproduct
from kzengine.completion import complete
from kzengine.files.picture import Picture
from kzengine.files.reading import read
from kzengine.files.writing import write
from kzengine.history import Record
from kzengine.imaging.optics import microscope_psf
from kzengine.imaging.restoration import Result
from kzengine.linear import solve
from kzengine.solver import Solution, Solver
from kzengine.stopping import StopReason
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
