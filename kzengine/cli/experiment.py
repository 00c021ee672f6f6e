"""kz experiment."""

import json
from argparse import Namespace
from typing import Any

from kzengine.cli.console import run_with_progress
from kzengine.experiments.catalogue import EXPERIMENTS
from kzengine.experiments.report import report
from kzengine.files.reading import read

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
    found = report(experiment, options.trials, run_with_progress)
    print(json.dumps(found, allow_nan=False) if options.json else _table(found))
    return 0


def _table(found: dict[str, Any]) -> str:
    columns = {
        key: style
        for key, style in _COLUMNS.items()
        if any(key in row for row in found["methods"])
    }
    rows = [["Method", "Steps", *(title for title, _ in columns.values())]]
    for method in found["methods"]:
        remark = (
            " (diverged)"
            if method["diverged"]
            else f" (mean of {method['trials']})" * (method["trials"] > 1)
        )
        cells = [method["name"] + remark, str(method["iterations"])]
        for key, (_, style) in columns.items():
            published = method["published"].get(key)
            cells.append(
                format(method[key], style)
                + ("" if published is None else f" [{published}]")
            )
        rows.append(cells)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    data = "" if found["published_for_same_data"] else ", which are for other data"
    legend = (
        f"In brackets: the published figures{data}. Their times are MATLAB's, on the "
        "authors' machine."
    )
    return "\n".join([found["title"], "", *lines, "", legend, *found["notes"]])
