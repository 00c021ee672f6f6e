"""Where both programs of a download start. The name of the file says which one it is."""

import os
import platform
import sys
from pathlib import Path

# The instructions that x86-64-v3 adds, which nearly all PCs since 2013 have.
COMMON_FEATURES = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")


def use_compiled_kernels() -> None:
    """Have numba take this processor for the common kind that the download's kernels
    were compiled for. On any other it compiles them anew, once.
    """
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return
    from llvmlite.binding import get_host_cpu_features

    features = get_host_cpu_features()
    if all(features.get(name) for name in COMMON_FEATURES):
        os.environ.setdefault("NUMBA_CPU_NAME", "x86-64-v3")
        os.environ.setdefault("NUMBA_CPU_FEATURES", "")


if __name__ == "__main__":
    use_compiled_kernels()
    if Path(sys.executable).stem.lower() == "kz":
        from kzengine.cli import main
    elif os.environ.get("KZ_TOUR"):
        from tour import main
    else:
        from kzgui.app import main
    sys.exit(main())
