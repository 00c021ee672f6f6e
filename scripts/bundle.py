"""Build the self-contained application into dist/, for the platform that this runs on.

python scripts/bundle.py

It is built in an environment of its own, so that nothing else that is installed gets in.
"""

import subprocess
import sys

from environment import ROOT, installed

if __name__ == "__main__":
    python = installed(ROOT / "build" / "bundle-venv", needed=["bundle"], wanted=[])
    sys.exit(subprocess.call([python, ROOT / "scripts" / "bundling" / "build.py"]))
