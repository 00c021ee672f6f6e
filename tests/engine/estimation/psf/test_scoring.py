"""The features of candidate blurs, and their scores."""

import numpy as np
import pytest
import scipy
from psf_cases import arc, photographed
from skimage import data

from kzengine.blur.base import Kernel
from kzengine.blur.kernels import gaussian
from kzengine.blur.parametric import ParametricBlur
from kzengine.estimation.psf.grey import GreyVersions
from kzengine.estimation.psf.likelihood import SpectralLikelihood
from kzengine.estimation.psf.multiscale import ScaledKernel
from kzengine.estimation.psf.scoring import Scorer
from kzengine.estimation.psf.sharpness import fineness, steepness
from kzengine.image.image import Image


def test_the_spectrum_is_likeliest_under_the_true_kernel():
    kernel = arc(25)
    likelihood = SpectralLikelihood(photographed("grass", kernel)[..., 0] / 255)
    wrong = [np.ones((1, 1)), kernel.T, arc(19), arc(31), gaussian(5)]
    assert likelihood.log_ratio(kernel) > 0.05 + max(map(likelihood.log_ratio, wrong))


def scorer_of(pixels):
    return Scorer(
        GreyVersions.of(Image.of(pixels, False), False), [ScaledKernel(arc(15), 1)] * 2
    )


def test_the_true_kernel_is_accepted_but_not_one_that_rings_or_flattens():
    scorer = scorer_of(photographed("camera", arc(15))[60:316, 130:386])
    assert scorer.candidate(Kernel.of(arc(15))).acceptance_score > 0
    wrong = Kernel.of(ParametricBlur("motion", 25, 0).kernel())
    assert scorer.candidate(wrong).acceptance_score < 0
    # This gives a piecewise constant result, whose few edges could be taken for sharpness.
    of_sharp = scorer_of(data.camera()[60:316, 130:386])
    assert of_sharp.candidate(Kernel.of(gaussian(4))).acceptance_score < 0


def test_a_wide_faint_tail_around_a_spike_counts_against_a_kernel():
    tailed = np.ones((61, 61))
    tailed[30, 30] = 1000
    scorer = scorer_of(data.camera()[:200, :200])
    diffuse, compact = (
        scorer.candidate(Kernel.of(one)).features.diffuseness
        for one in (tailed, arc(25))
    )
    assert diffuse > 1 > compact


def test_a_blur_in_one_direction_is_enough_to_lower_the_steepness():
    sharp = np.float32(data.camera()[None, 60:316, 130:386] / 255)
    streaked = scipy.ndimage.uniform_filter1d(sharp, 9)
    assert steepness(streaked) < steepness(sharp) - 0.3
    for measure in (steepness, fineness):
        assert measure(sharp / 2) == pytest.approx(measure(sharp), abs=0.15)
