"""`kz experiment`: run an experiment of the paper, and print its results."""

import json
from argparse import Namespace
from typing import Any

from kzengine.cli.console import run_with_progress
from kzengine.experiments.catalogue import EXPERIMENTS
from kzengine.experiments.report import report
from kzengine.io.reading import read

_COLUMNS = {
    "relerr": ("RelErr", ".3g"),
    "psnr": ("PSNR, dB", ".2f"),
    "ssim": ("SSIM", ".4f"),
    "seconds": ("Seconds", ".3g"),
}


def run_experiment(options: Namespace) -> int:
    if options.trials < 1:
        raise ValueError(f"--trials must be at least 1, not {options.trials}")
    if options.image and options.name not in ("deblur", "frames"):
        raise ValueError("--image is for the deblur and frames experiments")
    build = EXPERIMENTS[options.name]
    experiment = build(read(options.image).pixels) if options.image else build()
    results = report(experiment, options.trials, run_with_progress)
    print(json.dumps(results, allow_nan=False) if options.json else _table(results))
    return 0


def _table(results: dict[str, Any]) -> str:
    """Format a report as text, with the published figures in brackets."""
    methods = results["methods"]
    columns = {key: _COLUMNS[key] for key in _COLUMNS if any(key in m for m in methods)}
    rows = [["Method", "Steps", *(title for title, _ in columns.values())]]
    for method in methods:
        mean = f" (mean of {method['trials']})" if method["trials"] > 1 else ""
        remark = " (diverged)" if method["diverged"] else mean
        cells = [method["name"] + remark, str(method["iterations"])]
        for key, (_, style) in columns.items():
            published = method["published"].get(key)
            bracket = "" if published is None else f" [{published}]"
            cells.append(format(method[key], style) + bracket)
        rows.append(cells)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    data = "" if results["published_for_same_data"] else ", which are for other data"
    legend = (
        f"In brackets: the published figures{data}. Their times are MATLAB's, on the "
        "authors' machine."
    )
    return "\n".join([results["title"], "", *lines, "", legend, *results["notes"]])
