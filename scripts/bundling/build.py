"""The steps of `scripts/bundle.py`, inside the environment that it made."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import PyInstaller.__main__
from contents import window_name
from environment import ROOT
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer
from smoke_test import smoke_test

from kzengine import __version__

WORK = ROOT / "build" / "bundle"
DIST = ROOT / "dist"
FOLDER = DIST / "kaczmarz-studio"
MAX_MEGABYTES = 200
GPL_LIBRARIES = ("x264", "x265", "avcodec", "readline")


def main() -> None:
    """Build, check and pack the bundle."""
    WORK.mkdir(parents=True, exist_ok=True)
    draw_icon(WORK / "icon.png")
    spec = Path(__file__).with_name("application.spec")
    places = f"--workpath={WORK}", f"--distpath={DIST}"
    PyInstaller.__main__.run([str(spec), *places, "--noconfirm", "--log-level=WARN"])
    programs = lay_out()
    refuse_gpl_libraries()
    suffix = ".exe" if sys.platform == "win32" else ""
    smoke_test(programs / f"kz{suffix}", programs / f"{window_name()}{suffix}")
    if not any(FOLDER.rglob("*.nbc")):
        sys.exit("The compiled kernels were not kept in the bundle.")
    archive = pack()
    megabytes = archive.stat().st_size / 1e6
    print(f"{archive}: {megabytes:.0f} MB")
    if megabytes > MAX_MEGABYTES:
        sys.exit(f"That is more than {MAX_MEGABYTES} MB.")


def draw_icon(path: Path) -> None:
    """Write a PNG, from which PyInstaller makes each platform's kind of icon."""
    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "assets" / "icon.svg")).render(painter)
    image.save(str(path))


def lay_out() -> Path:
    """Add the licences and the platform's own files to the bundle, and return the
    folder of its executables.
    """
    programs = FOLDER
    if sys.platform == "darwin":
        shutil.rmtree(FOLDER)
        FOLDER.mkdir()
        application = shutil.move(DIST / "Kaczmarz Studio.app", FOLDER)
        programs = Path(application, "Contents", "MacOS")
        (FOLDER / "kz").symlink_to((programs / "kz").relative_to(FOLDER))
    if sys.platform == "linux":
        shutil.copy(WORK / "icon.png", FOLDER)  # a Linux executable embeds no icon
    shutil.copytree(WORK / "licences", FOLDER / "licences")
    return programs


def refuse_gpl_libraries() -> None:
    """Exit if the bundle holds a library that is under the GPL."""
    for name in GPL_LIBRARIES:
        for path in FOLDER.rglob(f"*{name}*"):
            sys.exit(f"{path} is under the GPL, and must not be in the bundle.")


def pack() -> Path:
    """Compress the bundle into its platform's usual archive, and return the path."""
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    name = DIST / f"kaczmarz-studio-{__version__}-{system}-{platform.machine().lower()}"
    if sys.platform == "darwin":
        # Sign again, since the cached kernels were added after PyInstaller signed. Only
        # `ditto` keeps symbolic links in a zip.
        application = FOLDER / "Kaczmarz Studio.app"
        subprocess.check_call(["codesign", "--force", "--deep", "-s", "-", application])
        archive = Path(f"{name}.zip")
        subprocess.check_call(["ditto", "-c", "-k", "--keepParent", FOLDER, archive])
        return archive
    kind = "zip" if sys.platform == "win32" else "xztar"
    return Path(shutil.make_archive(str(name), kind, DIST, FOLDER.name))


if __name__ == "__main__":
    main()
