"""Build the wheel from a clean copy, install it outside the checkout, and use both
commands from there.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
USE = """
import sys
from importlib.resources import files
import kzengine as kz, kzgui
from PySide6.QtWidgets import QApplication
from kzgui.workspaces.lessons import LESSONS
from kzgui.model.samples import SAMPLES
from kzgui.shell.startup import configure
from kzgui.shell.window import Window

for place in (kz.__file__, kzgui.__file__, str(files("kzassets"))):
    assert place.startswith(sys.argv[1]), f"{place} is not the wheel's"
application = QApplication([])
configure(application)
assert not application.windowIcon().pixmap(32).isNull()
window = Window()
for sample in SAMPLES.values():
    window.pages.show_project(sample())
for name in LESSONS:
    assert (files("kzassets.lessons") / f"{name}.md").read_text("utf-8")
window.pages.open_lesson("projections")
window.close()
board = SAMPLES["Checkerboard"]()
kz.write("board.png", board.picture)
kz.write("hole.png", board.mask, frames=True)
"""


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
            "PYTHONPATH": str(site),
            "XDG_CONFIG_HOME": name,
            "KZ_DATA_DIR": name,
        }

        def run(*words: str | Path) -> None:
            subprocess.run(words, cwd=folder, env=environment, check=True)

        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", source)
        run(
            sys.executable,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "--target",
            site,
            *folder.glob("*.whl"),
        )
        if left_out := _modules(source) - _modules(site):
            sys.exit(
                f"The wheel lacks {sorted(map(str, left_out))}; list their packages "
                "in pyproject.toml."
            )
        run(sys.executable, "-c", USE, site)
        run(site / "bin/kzgui", "--version")
        run(
            site / "bin/kz",
            "inpaint",
            "board.png",
            "--mask",
            "hole.png",
            "--preset",
            "paper",
            "-o",
            "healed.png",
        )


def _modules(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.glob("kz[eg]*/**/*.py")}


if __name__ == "__main__":
    main()
