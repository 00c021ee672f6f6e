"""kz solve and kz complete."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from kzengine.cli.batch import refuse_overwriting
from kzengine.cli.console import run_and_report, tell
from kzengine.io.data import (
    Data,
    check_output,
    completion_of,
    read_data,
    system_of,
    write_data,
)
from kzengine.io.picture import Ambiguous
from kzengine.linear.solve import LinearJob
from kzengine.settings import Settings


def solve_files(options: Namespace) -> int:
    _check_output(options, options.a, options.b)
    a = _read(options.a, options, "a_variable", ("A", "a"))
    b = _read(options.b, options, "b_variable", ("B", "b"))
    job = LinearJob(*system_of(a, b), options.prior, Settings.among(vars(options)))
    check_output(options.output, len(job.shape))
    if options.reference:
        truth = read_data(options.reference, usual=("X", "x"))
        job = replace(job, reference=truth.shaped_like(job.shape))
    write_data(options.output, run_and_report(job.start(), options.output))
    return 0


def complete_file(options: Namespace) -> int:
    _check_output(options, options.input)
    settings = replace(Settings.among(vars(options)), nodata=None)
    data = _read(options.input, options, "variable", gaps=True)
    check_output(options.output, data.values.ndim)
    truth = options.reference and read_data(options.reference).shaped_like(
        data.values.shape
    )
    job = replace(completion_of(data), settings=settings, reference=truth)
    write_data(options.output, run_and_report(job.start(), options.output), data)
    return 0


def _read(
    path: Path,
    options: Namespace,
    flag: str,
    usual: tuple[str, ...] = (),
    gaps: bool = False,
) -> Data:
    layout = vars(options).get("header"), vars(options).get("labels")
    try:
        data = read_data(path, getattr(options, flag), usual, *layout)
    except Ambiguous as error:
        own = "--" + flag.replace("_", "-")
        raise ValueError(str(error).replace("--variable", own)) from None
    data = data.with_gaps(options.nodata) if gaps else data
    tell(path, *data.notes)
    return data


def _check_output(options: Namespace, *inputs: Path) -> None:
    output = options.output
    check_output(output, 1)
    if not output.resolve().parent.is_dir():
        raise ValueError(f"cannot write {output}: its folder does not exist")
    if not options.force:
        refuse_overwriting([output], [*inputs, options.reference])
