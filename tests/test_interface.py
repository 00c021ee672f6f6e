"""The released interface. A line here may be added to, but never changed or removed."""

import inspect
import re

import pytest

import kzengine as kz
from kzengine.cli.arguments import parser

SETTINGS = "stepsize batch sequence max_iter tol noise seed reference"
PICTURE_SETTINGS = f"lam {SETTINGS} accelerate alpha nodata"
OUTCOME = "history stop_reason message settings"
# Positional parameters with their defaults, and after the star those that are passed by
# name.
RELEASED = {
    "inpaint": f"image mask preset='fast' frames=False * {PICTURE_SETTINGS} grain",
    "deblur": (
        f"image psf preset='fast' frames=False * {PICTURE_SETTINGS} linear_light halo "
        "grain photons find_borders circular"
    ),
    "denoise": f"image preset='fast' frames=False * {PICTURE_SETTINGS}",
    "solve": f"A B prior='none' * lam {SETTINGS} accelerate start",
    "complete": f"array missing * lam {SETTINGS} accelerate start",
    "find_damage": "image frames=False sensitivity=0.5",
    "microscope_psf": (
        "kind numerical_aperture wavelength voxel refractive_index=None * sample_index depth"
    ),
    "estimate_psf": "image frames=False",
    "read": "path * variable axes",
    "write": "path picture frames=False * quality",
    "Picture": (
        "pixels icc=None exif=None dpi=None spacing=None affine=None stack=() "
        "fps=None notes=() alpha=None"
    ),
    "Record": (
        "iteration seconds residual change bregman relerr=None psnr=None "
        "epochs=None dual=None"
    ),
    "Result": f"{OUTCOME} image psf=None notes=() method=''",
    "Solution": f"{OUTCOME} x notes=() method=''",
    "Solver": f"system prior sequence=None * {SETTINGS} accelerate start",
    "Solver.step": "self count=1",
    "Solver.run": "self",
    "Solver.cancel": "self",
    "priors.Plain": "",
    "priors.L1": "lam",
    "priors.Nuclear": "lam",
    "priors.TransformL1": "lam transform inverse",
    "priors.Prior.penalty": "self x",
    "priors.Prior.prox": "self z",
    "priors.Prior.value": "self x",
    "priors.Prior.conjugate": "self z",
    "priors.Prior.bregman": "self x z y penalty=None",
    "sequences.ControlSequence.start": "self norms batch rng",
    "sequences.ControlSequence.take": "self steps residuals",
    **{f"sequences.{name}": "" for name in ("Cyclic", "Greedy", "Shuffled", "Uniform")},
    "sequences.Given": "indices",
    "sequences.Random": "probabilities=None",
    **{f"systems.{name}": "a b" for name in ("Rows", "InnerProducts", "Slices")},
    "systems.Entries": "values known",
    "systems.Convolution": "psf blurred margin=0",
    "systems.System.forward": "self x batch=slice(None,None,None)",
    "systems.System.adjoint": "self y batch=slice(None,None,None)",
    "systems.System.correct": "self z x batch stepsize",
    "systems.System.safe_stepsize": "self batch",
    "systems.System.residuals": "self x",
    **{
        f"tproduct.{name}": "a"
        for name in ("bcirc", "tnn", "transpose", "tsvd", "unfold")
    },
    "tproduct.tprod": "a b",
    "tproduct.fold": "matrix depth",
    "tproduct.identity": "size depth",
    "tproduct.threshold": "a lam",
    "tproduct.tubal_rank": "a tol=1e-10",
}
RESTORING = (
    "a.png b.png --output o --preset paper --reference r --variable v --axes HW "
    "--force --skip-existing --lam 1 "
    "--stepsize 1 --batch 1 --sequence greedy --max-iter 1 --tol 0 --noise 0 --seed 1 "
    "--each --quality 90 --accelerate --no-accelerate --alpha --no-alpha --nodata 0"
)
COMMANDS = [
    f"inpaint {RESTORING} --mask m --invert-mask --sensitivity 0.5 --grain 1",
    f"deblur {RESTORING} --psf auto --psf-variable v --save-psf k",
    f"deblur {RESTORING} --psf confocal --voxel 1,1,1 --halo 0 --grain 0 --photons",
    f"deblur {RESTORING} --psf k --linear-light --no-linear-light --no-photons",
    f"deblur {RESTORING} --psf k --find-borders --no-find-borders",
    f"deblur {RESTORING} --psf widefield --sample-index 1.4 --depth 5 --dtype float32",
    f"denoise {RESTORING} --preset best".replace("--preset paper", ""),
    "solve A b -o x --prior l1 --a-variable A --b-variable b --reference t --force --lam 1",
    "complete t -o f --variable v --header 1 --labels 1 --nodata 0 --reference t --seed 1",
    "run work.kzproj -o o.png",
    *(
        f"experiment {name} --trials 2 --image i --json"
        for name in ("sparse", "inpaint", "tensor", "deblur", "frames")
    ),
]


def find(name):
    found = kz
    for part in name.split("."):
        found = getattr(found, part)
    return found


def public_names():
    modules = [name for name in kz.__all__ if inspect.ismodule(getattr(kz, name))]
    inner = [
        f"{module}.{name}" for module in modules for name in getattr(kz, module).__all__
    ]
    return sorted({*kz.__all__, *inner, *RELEASED} - {*modules, "StopReason"})


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_call_still_fits(name):
    positional, _, keywords = (part.split() for part in RELEASED[name].partition("*"))
    parameters = inspect.signature(find(name)).parameters
    now = [
        one.name
        if one.default is one.empty
        else f"{one.name}={one.default!r}".replace(" ", "")
        for one in parameters.values()
        if one.kind is one.POSITIONAL_OR_KEYWORD
    ]
    assert now[: len(positional)] == positional and set(keywords) <= parameters.keys()
    assert all(
        one.default is not one.empty
        for one in [*parameters.values()][len(positional) :]
    )


def test_the_released_attributes_are_there():
    solver = kz.Solver(kz.systems.Rows([[1.0]], [1.0]), kz.priors.Plain())
    names = (
        "x z answer settings message iteration last_batch history stop_reason system "
        "prior method"
    )
    assert [name for name in names.split() if not hasattr(solver, name)] == []
    assert isinstance(solver.settings, dict) and isinstance(solver.run().settings, dict)
    reasons = "converged finished noise_level max_iter stopped stalled diverged"
    assert all(kz.StopReason[name.upper()] == name for name in reasons.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_released_flag_is_taken(command):
    assert parser().parse_args(command.split()).command == command.split()[0]


@pytest.mark.parametrize("name", public_names())
def test_every_public_parameter_is_spelled_out_and_documented(name):
    documented = set(re.findall(r"^(\w+) : ", inspect.getdoc(find(name)), re.MULTILINE))
    assert set(inspect.signature(find(name)).parameters) - {"self"} <= documented
