"""The `kz` command. Its flags are the public interface; the modules here are not."""

import os
import signal
import sys
from collections.abc import Sequence

from kzengine.cli.arguments import parser
from kzengine.cli.console import FAILURES, announce_preparing, complain
from kzengine.cli.experiment import run_experiment
from kzengine.cli.linear import complete_file, solve_files
from kzengine.cli.restore import repeat_project, restore_files
from kzengine.tasks.registry import TASKS

_COMMANDS = {
    **dict.fromkeys(TASKS, restore_files),
    "solve": solve_files,
    "complete": complete_file,
    "run": repeat_project,
    "experiment": run_experiment,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        # The console's encoding may lack λ, or a character of a file's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parser().parse_args(argv)
    announce_preparing()
    try:
        return _COMMANDS[options.command](options)
    except FAILURES as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        complain("interrupted")
        if argv is None and os.name == "posix":
            # Die by SIGINT, since a shell stops a loop only if the signal killed the
            # command.
            sys.stdout.flush()
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            os.kill(os.getpid(), signal.SIGINT)
        return 130
