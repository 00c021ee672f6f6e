"""The `kzgui` command, and what works without a display."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import kzengine as kz

ROOT = Path(__file__).parents[2]


HEADLESS = {
    key: value
    for key, value in os.environ.items()
    if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"
}


def python(*words):
    return subprocess.run(
        [sys.executable, *words], env=HEADLESS, capture_output=True, text=True
    )


def test_both_commands_give_their_version():
    for module in ("kzgui", "kzengine.cli"):
        assert python("-m", module, "--version").stdout.split()[1] == kz.__version__


@pytest.mark.skipif(
    sys.platform != "linux", reason="elsewhere there is always a display"
)
def test_without_a_display_it_gives_the_command_to_use():
    done = python("-m", "kzgui", "my photo.png")
    assert done.returncode == 1 and "kz inpaint 'my photo.png'" in done.stderr


def test_the_samples_are_restored_without_a_display(tmp_path):
    lines = python(
        ROOT / "scripts" / "restore_samples.py", tmp_path
    ).stdout.splitlines()
    before, after = (
        [float(line.split()[2]) for line in lines if line.startswith(w)]
        for w in ("Before", "After")
    )
    assert len(after) == 2 and all(
        late > early + 5 for early, late in zip(before, after, strict=True)
    )
