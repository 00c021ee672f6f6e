"""Build the self-contained application into dist/, for the platform that this runs on.

python scripts/bundle.py

It is built in an environment of its own, so that nothing else that is installed gets in.
"""

import os
import subprocess
import sys

from environment import ROOT, installed

if __name__ == "__main__":
    # The bundle compiles its own kernels, during its smoke test.
    venv = ROOT / "build" / "bundle-venv"
    python = installed(venv, needed=["bundle"], wanted=[], compile_kernels=False)
    os.environ["PYTHONPATH"] = str(ROOT / "scripts")  # the build imports `environment`
    sys.exit(subprocess.call([python, ROOT / "scripts" / "bundling" / "build.py"]))
