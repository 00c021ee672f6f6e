"""The subcommands and flags of `kz`."""

import argparse
from pathlib import Path
from typing import NoReturn

from kzengine import __version__
from kzengine.experiments.catalogue import EXPERIMENTS
from kzengine.restoration.task import Input, Task
from kzengine.settings import PARAMETERS
from kzengine.tasks.registry import TASKS

_DATA = "CSV, TSV, .npy, .npz, .mat or Matrix Market"


class _Parser(argparse.ArgumentParser):
    """A parser that reports an error in one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="kz",
        description="Restore pictures and tensors by regularized Kaczmarz algorithms.",
    )
    top.add_argument("--version", action="version", version=f"kz {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    for task in TASKS.values():
        command = commands.add_parser(task.name, help=task.summary)
        if task.input is Input.MASK:
            _add_mask(command)
        if task.input is Input.BLUR:
            _add_blur(command)
        _add_restoring(command, task)

    _add_solving(commands.add_parser("solve", help="solve A X = B"))
    _add_completing(
        commands.add_parser("complete", help="fill a table's or tensor's gaps")
    )

    run = commands.add_parser(
        "run", help="replay a project's edits, up to the one that it shows"
    )
    run.add_argument("project", type=Path)
    run.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")

    experiment = commands.add_parser(
        "experiment", help="run an experiment of the paper's section 5"
    )
    experiment.add_argument("name", choices=EXPERIMENTS)
    experiment.add_argument(
        "--trials",
        type=int,
        default=50,
        help="runs of each random sequence (default: 50)",
    )
    experiment.add_argument(
        "--image", type=Path, help="the true picture for deblur, or stack for frames"
    )
    experiment.add_argument(
        "--json", action="store_true", help="print the figures and their curves as JSON"
    )
    return top


def _add_mask(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--mask",
        type=Path,
        help=(
            "a picture that is bright or opaque where pixels are missing, a folder "
            "of them, or auto for dust and scratches (default: the transparent and "
            "NaN pixels)"
        ),
    )
    command.add_argument(
        "--sensitivity",
        type=float,
        default=0.5,
        help="of --mask auto, from 0 to 1 (default: 0.5)",
    )
    command.add_argument(
        "--invert-mask", action="store_true", help="dark or transparent is missing"
    )


def _add_blur(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--psf",
        required=True,
        help=(
            "gaussian:SIGMA, disk:RADIUS, motion:LENGTH,ANGLE, widefield or "
            "confocal[:NA,NANOMETRES...], a file, or auto"
        ),
    )
    command.add_argument(
        "--voxel",
        metavar="X,Y,Z",
        help="for a microscope's PSF, in micrometres (default: the file's)",
    )
    command.add_argument(
        "--sample-index",
        type=float,
        metavar="N",
        help="for a microscope's PSF, the sample's refractive index (default: the immersion's)",
    )
    command.add_argument(
        "--depth",
        type=float,
        metavar="MICROMETRES",
        help="of the specimen, from the coverslip (default: 0)",
    )
    command.add_argument(
        "--psf-variable",
        metavar="NAME",
        help="the PSF's array, in a file of several",
    )
    command.add_argument(
        "--save-psf",
        type=Path,
        metavar="FILE",
        help="save the PSF that was used; in a batch, each input's name is added",
    )


def _add_restoring(command: argparse.ArgumentParser, task: Task) -> None:
    command.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="IN",
        help="pictures; a folder of one size is read as frames",
    )
    command.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a file, or a folder for many inputs",
    )
    command.add_argument(
        "--preset", choices=task.presets, default="fast", help="default: fast"
    )
    command.add_argument(
        "--reference", type=Path, help="the true picture, to report PSNR and RelErr"
    )
    command.add_argument(
        "--variable", metavar="NAME", help="the array to read, in a file of several"
    )
    command.add_argument(
        "--axes",
        help="an array's axes, from F (frames), H, W and C (colour), such as HWF",
    )
    command.add_argument(
        "--each",
        action="store_true",
        help="restore a folder's pictures one by one, and not as frames",
    )
    command.add_argument(
        "--dtype",
        choices=("uint8", "uint16", "int16", "int32", "float32", "float64"),
        help="the result's type, with the same numbers in it (default: the input's)",
    )
    command.add_argument(
        "--quality", type=int, default=95, help="of a JPEG, from 1 to 100 (default: 95)"
    )
    command.add_argument(
        "--force", action="store_true", help="allow overwriting an input"
    )
    command.add_argument(
        "--skip-existing",
        action="store_true",
        help="leave out inputs whose output exists",
    )
    _add_settings(command, task.own_settings)


def _add_solving(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "a", type=Path, metavar="A", help=f"a matrix or tensor: {_DATA}"
    )
    command.add_argument("b", type=Path, metavar="B", help="the right-hand side")
    command.add_argument(
        "--prior",
        choices=("none", "l1", "nuclear", "tnn"),
        default="none",
        help="the regulariser: l1 for a sparse X, the others for low rank (default: none)",
    )
    for name in "ab":
        command.add_argument(
            f"--{name}-variable",
            metavar="NAME",
            help=f"its array, in a file of several (default: {name.upper()} or {name})",
        )
    _add_data_files(command)
    _add_settings(command, ())


def _add_completing(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input",
        type=Path,
        metavar="IN",
        help=f"{_DATA}; empty cells and NaN are missing",
    )
    command.add_argument(
        "--variable", metavar="NAME", help="the array to read, in a file of several"
    )
    for flag, what in (("--header", "lines"), ("--labels", "columns")):
        command.add_argument(
            flag,
            type=_count,
            metavar="N",
            help=f"a table's first N {what} are not data (default: detected)",
        )
    _add_data_files(command)
    _add_settings(command, ("nodata",))


def _add_data_files(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    command.add_argument("--reference", type=Path, help="the true X, to report RelErr")
    command.add_argument(
        "--force", action="store_true", help="allow overwriting an input"
    )


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, not {text!r}")
    return int(text)


def _add_settings(command: argparse.ArgumentParser, own: tuple[str, ...]) -> None:
    """Add a flag for each shared setting, and for those named in `own`."""
    settings = command.add_argument_group("settings (automatic unless given)")
    for parameter in PARAMETERS.values():
        if not (parameter.shared or parameter.name in own):
            continue
        if parameter.kind is bool:
            settings.add_argument(
                parameter.flag,
                action=argparse.BooleanOptionalAction,
                help=parameter.help,
            )
        else:
            settings.add_argument(
                parameter.flag,
                type=parameter.kind,
                choices=parameter.choices or None,
                help=parameter.help,
            )
