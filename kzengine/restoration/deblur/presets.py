"""Which algorithm deblurs a problem."""

from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.deblur.convex import ConvexDeblurring, VaryingConvexDeblurring
from kzengine.restoration.deblur.linear_light import LinearLightDeblurring
from kzengine.restoration.deblur.paper import PaperDeblurring
from kzengine.restoration.deblur.photo import PhotoDeblurring
from kzengine.restoration.deblur.poisson.deconvolution import PoissonDeconvolution
from kzengine.restoration.deblur.poisson.detection import has_point_sources
from kzengine.restoration.problem import Problem
from kzengine.settings import or_else


def deblurring(problem: Problem) -> ImageAlgorithm:
    """Return the algorithm of the problem's preset. `fast` and `best` have three."""
    if problem.preset == "paper":
        return PaperDeblurring(problem)
    blur, settings = problem.blur, problem.settings
    if problem.preset == "convex":
        return (VaryingConvexDeblurring if blur.varies else ConvexDeblurring)(problem)
    if blur.spans_slices or has_point_sources(problem):
        return PoissonDeconvolution(problem)
    if or_else(settings.linear_light, blur.linear_light) and not settings.photons:
        return LinearLightDeblurring(problem)
    return PhotoDeblurring(problem)
