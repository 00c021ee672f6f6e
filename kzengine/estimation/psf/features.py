"""The features of a candidate blur, and the weights of the two linear models on them.

One model ranks the candidates, and the other decides whether a candidate improves on the
untouched image. `benchmarks/tune_blind.py` fits both by logistic regression, on images whose
originals are known.
"""

from typing import NamedTuple


class Features(NamedTuple):
    """The features of a candidate, or a linear model's weights for them."""

    likelihood: float = 0.0
    """The `SpectralLikelihood` of the best patch, with its contrast normalised. A
    rotation takes that of the best uniform kernel.
    """
    trial_likelihood: float = 0.0
    """The same for the trial's patches as they are, each under its own local kernel."""
    diffuseness: float = 0.0
    """How much of the kernel is faint."""
    agreement: float = 0.0
    """The cosine similarity with the nearest kernel that another search has found."""
    is_parametric: float = 0.0
    """Whether it is a line, a disk or a Gaussian."""
    is_rotation: float = 0.0
    rotation_advantage: float = 0.0
    rotation_significance: float = 0.0
    """These two are those of a `rotation.RotationFit`."""
    is_from_streaks: float = 0.0
    streak_saturation: float = 0.0
    """For a kernel from light streaks, the square root of the image's clipped share."""
    streak_roughness: float = 0.0
    """`streak_saturation` times any positive `roughness`. True streaks deconvolve to
    points, and add few edges.
    """
    is_linear_jpeg: float = 0.0
    """Whether it acts in linear light on a JPEG, which has mostly come from a camera."""

    # The logarithms of six measures of the trial deconvolution.
    residual: float = 0.0
    """The gradient energy of the residual beyond that of noise, over the input's."""
    roughness: float = 0.0
    """The result's mean gradient, over the input's. Ringing raises it."""
    amplification: float = 0.0
    """The same for the smoothed gradient's root mean square. Sharp edges raise it."""
    below_black: float = 0.0
    """How far the result falls below the input's black, as a root mean square."""
    undershoot: float = 0.0
    """The same for the input's minimum in each pixel's neighbourhood."""
    change: float = 0.0
    """The standard deviation of the difference from the input."""

    # The input's sharpness, as `sharpness` measures it. It is the same for all candidates.
    steepness: float = 0.0
    fineness: float = 0.0

    intercept: float = 0.0


# Fitted to 335 images: 36 scenes through simulated cameras, sharp ones among them, and
# shots of Köhler et al. and of Lai et al. A real rotation fits the model less well than a
# simulated one, so the weights for a rotation were then made stricter by eye.
RANKING_WEIGHTS = Features(
    likelihood=19.1,
    trial_likelihood=0.441,
    diffuseness=-5.13,
    agreement=4.39,
    is_parametric=0.75,
    is_rotation=-5.7,
    rotation_advantage=6.87,
    rotation_significance=2.83,
    is_from_streaks=0.405,
    streak_saturation=14.7,
    streak_roughness=-14.9,
    is_linear_jpeg=1.71,
    residual=-0.759,
    roughness=-3.99,
    amplification=6.41,
    below_black=-2.3,
)
ACCEPTANCE_WEIGHTS = Features(
    likelihood=22.8,
    trial_likelihood=0.0886,
    diffuseness=-1.03,
    agreement=5.82,
    is_parametric=0.108,
    is_rotation=-2.13,
    rotation_advantage=0.777,
    rotation_significance=4.25,
    is_from_streaks=3.23,
    streak_saturation=14.2,
    streak_roughness=-32.9,
    is_linear_jpeg=0.344,
    residual=-0.152,
    roughness=-0.8,
    amplification=1.29,
    below_black=-0.156,
    undershoot=-0.992,
    change=2.8,
    steepness=-3.67,
    fineness=-2.32,
    intercept=-9.11,
)
