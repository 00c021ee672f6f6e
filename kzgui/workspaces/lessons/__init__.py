"""The lessons. Each is a text in `assets/lessons` and a module here, both under its
name.

The module gives `build()`, which returns the workspace, and `TRIES`: for each "## "
section of the text, in order, a function that sets that case going on the workspace.
"""

LESSONS = {
    "projections": "Projections in the plane",
    "sparse": "Sparse recovery",
    "inpaint": "Inpainting by low rank",
    "tensor": "Tensors and the t-product",
    "deblur": "Deblurring",
    "frames": "A stack as one tensor",
    "stepsize": "The stepsize",
    "noise": "Noise",
    "priors": "Priors for photographs",
    "acceleration": "Acceleration",
}
