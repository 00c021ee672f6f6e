"""The entry point of both executables of a bundle, chosen by the executable's name."""

import os
import platform
import sys
from pathlib import Path

# The instructions that x86-64-v3 adds, which nearly all PCs since 2013 have.
COMMON_FEATURES = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")


def use_compiled_kernels() -> None:
    """Make numba target x86-64-v3, for which the bundle's kernels were cached, if this
    processor supports it. On any other processor numba compiles them once.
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
