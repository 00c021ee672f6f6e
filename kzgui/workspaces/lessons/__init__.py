"""The lessons. Each is a text in `assets/lessons` and a module here, both under its
name.

The module gives `build()`, which returns the workspace, and `CASES`: functions that each
start some runs on it. The first is for the opening pages, and each "## " page has the next.
"""

LESSONS = {
    "projections": "Projections in the plane",
    "sparse": "Sparse recovery",
    "inpaint": "Inpainting by low rank",
    "tensor": "Tensors and the t-product",
    "deblur": "Deblurring",
    "frames": "A stack as one tensor",
    "stepsize": "The stepsize",
    "rate": "The linear rate",
    "noise": "Noise",
    "priors": "Priors for photographs",
    "acceleration": "Acceleration",
}
