"""What the engine learns about the machine."""

import os
from pathlib import Path

import pytest

from kzengine.runtime.machine import memory


def test_the_memory_is_what_the_system_reports():
    report = Path("/proc/meminfo" if os.name == "posix" else "Z:/proc/meminfo")  # Wine
    if not report.exists():
        pytest.skip("there is no second source here")
    assert memory() == pytest.approx(
        1024 * int(report.read_text().split()[1]), rel=0.01
    )
