"""Creating a virtual environment that holds the project, and installing Qt's system
libraries.

This runs before anything is installed, so it uses the standard library alone.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PINNED = ROOT / "scripts" / "pinned.txt"
_COMPILE = "from kzengine.tasks.warming import load_kernels; load_kernels()"


def installed(
    venv: Path, needed: list[str], wanted: list[str], compile_kernels: bool = True
) -> Path:
    """Return the Python of `venv`, once it holds the project with these extras.

    The pinned versions come first. Where one has no wheel, pip chooses the versions,
    and where that fails too, the extras that are only `wanted` are left out. Nothing
    is done if the requirements have not changed since the last time.
    """
    # pip is told not to compile every module, which takes a minute, so Python must be
    # allowed to cache the bytecode of the modules that are imported.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    python = venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = venv / "-".join(["installed", *wanted, *needed])
    requirements = (ROOT / "pyproject.toml").read_bytes() + PINNED.read_bytes()
    state = hashlib.sha256(os.fsencode(ROOT) + requirements).hexdigest()
    if python.exists() and stamp.exists() and stamp.read_text("utf-8") == state:
        return python
    say(f"Installing into {venv}. The first time, this takes a few minutes.")
    is_new = not (python.exists() and _succeeds(python, "-m", "pip", "--version"))
    if is_new and subprocess.call([sys.executable, "-m", "venv", "--clear", venv]):
        sys.exit(
            "Python could not make a virtual environment. On Debian or Ubuntu: "
            "sudo apt-get install python3-venv"
        )
    if failure := _install_with_fallbacks(python, needed, wanted):
        if is_new:
            shutil.rmtree(venv)  # so that another Python can be tried
        sys.exit(
            f"{failure}\nInstalling failed. Check the connection. If this Python is "
            "newer than the packages, install an older one, and name it in PYTHON."
        )
    if compile_kernels:  # now, so that the first step need not wait for numba
        subprocess.call([python, "-P", "-c", _COMPILE])
    stamp.write_text(state, "utf-8")
    return python


def _install_with_fallbacks(python: Path, needed: list[str], wanted: list[str]) -> str:
    """Return pip's last error, or an empty string once an attempt succeeds."""
    failure = _install(python, wanted + needed, is_pinned=True)
    if failure:
        say("The pinned versions cannot be installed here. Trying others.")
        failure = _install(python, wanted + needed, is_pinned=False)
    if failure and wanted:
        say(f"Trying without the extra '{','.join(wanted)}'.")
        failure = _install(python, needed, is_pinned=False)
    return failure


def _install(python: Path, extras: list[str], is_pinned: bool) -> str:
    """Run pip once, and return its error, or an empty string on success."""
    # Wheels alone, since building a package would need compilers and take an hour.
    words = [python, "-m", "pip", "install", "--no-compile", "--only-binary=:all:"]
    if is_pinned:
        words += ["--constraint", PINNED.relative_to(ROOT)]
    words += ["--editable", f".[{','.join(extras)}]" if extras else "."]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, errors="replace")
    return (done.stderr.strip() or "pip failed.") if done.returncode else ""


def install_qt_libraries(packages: list[str], advice: str) -> None:
    """Install Debian packages if the user agrees on a terminal, or if root runs this
    without one. Otherwise exit after printing the advice.
    """
    say(advice)
    if not shutil.which("apt-get"):
        sys.exit(1)
    if sys.stdin.isatty():
        is_agreed = input("Install them now? [y/N] ").lower().startswith("y")
    else:
        is_agreed = os.geteuid() == 0
    if not is_agreed:
        sys.exit(1)
    apt_install(packages)


def apt_install(packages: list[str]) -> None:
    """Install Debian packages without asking, and exit if that fails."""
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-y"]
    apt = apt if os.geteuid() == 0 else ["sudo", *apt]
    subprocess.call([*apt, "update"])  # one broken source need not stop the rest
    words = [*apt, "install", "--no-install-recommends", *packages]
    if subprocess.call(words, stdout=subprocess.DEVNULL):
        sys.exit(1)


def say(sentence: str) -> None:
    print(sentence, file=sys.stderr, flush=True)


def _succeeds(*words: str | Path) -> bool:
    return subprocess.run(words, capture_output=True).returncode == 0
