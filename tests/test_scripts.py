"""What `scripts/run` installs, also where the pinned versions are unavailable."""

import os
import runpy
import subprocess
from pathlib import Path

import pytest

ENVIRONMENT = Path(__file__).parent.parent / "scripts" / "environment.py"


@pytest.fixture
def called():
    """The commands other than pip that were run."""
    return []


@pytest.fixture
def install(monkeypatch, tmp_path, called):
    """install(*refused): the extras requested of a pip that fails on those arguments."""
    installed = runpy.run_path(str(ENVIRONMENT))["installed"]

    monkeypatch.setattr(os, "environ", os.environ.copy())

    def call(words):
        called.append(words)
        if "venv" not in words:
            return 0
        for python in ("bin/python", "Scripts/python.exe"):
            Path(words[-1], python).parent.mkdir(parents=True)
            Path(words[-1], python).touch()
        return 0

    def install(*refused, **options):
        asked = []

        def pip(words, **options):
            asked.append(words[-1])
            fails = bool(set(refused) & set(words))
            return subprocess.CompletedProcess(words, fails, "", "no wheel")

        monkeypatch.setattr(subprocess, "call", call)
        monkeypatch.setattr(subprocess, "run", pip)
        installed(tmp_path / "venv", needed=[], wanted=["formats"], **options)
        return asked

    return install


@pytest.mark.parametrize(
    "refused, attempts",
    [
        ([], [".[formats]"]),
        (["--constraint"], [".[formats]", ".[formats]"]),
        ([".[formats]"], [".[formats]", ".[formats]", "."]),
    ],
)
def test_it_gives_up_the_pins_and_then_the_formats(install, refused, attempts):
    assert install(*refused) == attempts
    assert install() == []


@pytest.mark.parametrize("options", [{}, {"compile_kernels": False}])
def test_kernels_are_compiled_unless_declined(install, called, options):
    install(**options)
    assert ("load_kernels" in str(called)) == (not options)


def test_a_failure_names_its_cause_and_leaves_no_environment(install, tmp_path):
    with pytest.raises(SystemExit, match=r"(?s)no wheel.*name it in PYTHON"):
        install("install")
    assert not list(tmp_path.iterdir())
