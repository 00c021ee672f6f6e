"""The wait for the first step of each task, with nothing compiled yet.

python benchmarks/first_step.py
"""

import os
import subprocess
import sys
import tempfile

from common import row, start_table

PROGRAM = """
import sys, time
import numpy as np
from kzengine.blur.base import Kernel
from kzengine.document.job import EditJob
from kzengine.tasks.registry import TASKS

pixels = np.random.default_rng(0).integers(60, 200, (1, 256, 256, 3), np.uint8)
started = time.perf_counter()
mask = np.eye(256) if sys.argv[1] == "inpaint" else None
blur = Kernel.of(np.ones((3, 3)))
EditJob.on(TASKS[sys.argv[1]], pixels, mask, blur).start().step()
print(time.perf_counter() - started)
"""

if __name__ == "__main__":
    start_table("Task", "After installing, seconds", "From then on")
    for task in ("inpaint", "deblur", "denoise"):
        with tempfile.TemporaryDirectory() as cache:
            words = [sys.executable, "-c", PROGRAM, task]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            waits = [
                float(subprocess.check_output(words, env=environment)) for _ in range(2)
            ]
        row(task, *(f"{wait:.1f}" for wait in waits))
