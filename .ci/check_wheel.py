"""Build the wheel from a clean copy, install it outside the checkout, and use both
commands from there.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import kzengine as kz
from kzengine.experiments.pictures import checkerboard

ROOT = Path(__file__).resolve().parent.parent
TOUR = """
import sys
import kzassets, kzdocs, kzengine, kzgui, tour

for package in (kzassets, kzdocs, kzengine, kzgui):
    assert package.__file__.startswith(sys.argv[1]), f"{package} is not the wheel's"
sys.exit(tour.main())
"""
INPAINT = "inpaint board.png --mask hole.png --preset paper -o healed.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        site = folder / "site"
        source = folder / "source"
        shutil.copytree(
            ROOT,
            source,
            ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"),
        )
        environment = os.environ | {
            "PYTHONPATH": f"{site}{os.pathsep}{source / 'scripts' / 'bundling'}",
            "XDG_CONFIG_HOME": name,
            "KZ_DATA_DIR": name,
        }

        def run(*words: str | Path) -> None:
            subprocess.run(words, cwd=folder, env=environment, check=True)

        pip = sys.executable, "-m", "pip", "--quiet"
        run(*pip, "wheel", "--no-deps", source)
        run(*pip, "install", "--no-deps", "--target", site, *folder.glob("*.whl"))
        if left_out := _modules(source) - _modules(site):
            sys.exit(
                f"The wheel lacks {sorted(map(str, left_out))}; list their packages "
                "in pyproject.toml."
            )
        run(sys.executable, "-c", TOUR, site)
        run(site / "bin/kzgui", "--version")
        for file, pixels in zip(("board.png", "hole.png"), checkerboard(), strict=True):
            kz.write(folder / file, pixels, frames=True)
        run(site / "bin/kz", *INPAINT.split())


def _modules(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.glob("kz[eg]*/**/*.py")}


if __name__ == "__main__":
    main()
