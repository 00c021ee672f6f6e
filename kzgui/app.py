"""The `kzgui` command."""

import argparse
import gc
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from kzgui.shell import system
from kzgui.workspaces.lessons import LESSONS


def main(argv: Sequence[str] | None = None) -> int:
    """Parse the arguments, check that Qt can start, and run the window."""
    # Importing makes many objects and no garbage, so collecting would only delay the
    # window. Later the collector runs on a timer.
    gc.disable()
    if sys.stderr is None:
        # Windows starts a window without a console, and libraries still print.
        sys.stdout = sys.stderr = io.StringIO()
    from kzengine import __version__

    parser = argparse.ArgumentParser(
        prog="kzgui", description="Restore pictures, and watch the method converge."
    )
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="a picture or a project; several open as frames",
    )
    parser.add_argument(
        "--lesson", choices=LESSONS, metavar="NAME", help=", ".join(LESSONS)
    )
    parser.add_argument("--version", action="version", version=f"kzgui {__version__}")
    options = parser.parse_args(argv)
    if not system.has_display():
        print(system.no_display_advice(options.files), file=sys.stderr)
        return 1
    if missing := system.missing_packages():
        print(system.install_advice(missing), file=sys.stderr)
        return 1

    from kzgui.shell.startup import run  # only now is it safe to load Qt

    return run([Path(name) for name in options.files], options.lesson)
