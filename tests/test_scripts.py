"""What `scripts/run` installs where the pinned versions cannot be had."""

import os
import runpy
import subprocess
from pathlib import Path

import pytest

ENVIRONMENT = Path(__file__).parent.parent / "scripts" / "environment.py"


@pytest.fixture
def install(monkeypatch, tmp_path):
    """install(refused): the extras that pip was asked for, if it refuses those words."""
    installed = runpy.run_path(str(ENVIRONMENT))["installed"]

    monkeypatch.setattr(os, "environ", os.environ.copy())

    def call(words):
        if "venv" not in words:
            return 0
        for python in ("bin/python", "Scripts/python.exe"):
            Path(words[-1], python).parent.mkdir(parents=True)
            Path(words[-1], python).touch()
        return 0

    def install(*refused):
        asked = []

        def pip(words, **options):
            asked.append(words[-1])
            fails = bool(set(refused) & set(words))
            return subprocess.CompletedProcess(words, fails, "", "no wheel")

        monkeypatch.setattr(subprocess, "call", call)
        monkeypatch.setattr(subprocess, "run", pip)
        installed(tmp_path / "venv", needed=[], wanted=["formats"])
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


def test_a_failure_names_its_cause_and_leaves_no_environment(install, tmp_path):
    with pytest.raises(SystemExit, match=r"(?s)no wheel.*name it in PYTHON"):
        install("install")
    assert not list(tmp_path.iterdir())
