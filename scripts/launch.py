"""What `scripts/run` and `scripts/test` do, on every platform.

python scripts/launch.py run|test|prepare [ARGUMENT ...]

`prepare` only installs what the tests need.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

from environment import ROOT, install_qt_libraries, installed

sys.path.insert(0, str(ROOT))
from kzgui.shell import system

VENV = ROOT / ".venv"


def run(arguments: list[str]) -> None:
    """Start the window, or restore the samples if there is no display and no argument."""
    python = installed(VENV, needed=[], wanted=["formats"])
    if system.has_display():
        _ensure_qt_libraries()
    elif not arguments:
        _exec(python, ROOT / "scripts" / "restore_samples.py", ROOT / "restored")
    # -P keeps files in the working directory from being imported as modules.
    _exec(python, "-P", "-m", "kzgui", *arguments)


def prepare() -> Path:
    """Return a Python that can run the tests."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    python = installed(VENV, needed=["formats", "dev"], wanted=[])
    _ensure_qt_libraries()
    return python


def test(arguments: list[str]) -> None:
    python = prepare()
    os.chdir(ROOT)
    # Idle BLAS threads would spin on the cores that the other test processes need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    parallel = "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"
    _exec(python, "-m", "pytest", *parallel, *arguments)


def _ensure_qt_libraries() -> None:
    if missing := system.missing_packages():
        install_qt_libraries(missing, system.install_advice(missing))


def _exec(*words: str | Path) -> NoReturn:
    """Replace this process by the command."""
    if os.name == "posix":
        os.execv(words[0], words)
    # On Windows `execv` would return to the prompt while the program still runs.
    sys.exit(subprocess.call(words))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["run", *arguments]:
            run(arguments)
        case ["test", *arguments]:
            test(arguments)
        case ["prepare"]:
            prepare()
        case _:
            sys.exit(__doc__)
