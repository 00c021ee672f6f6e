"""The steps of `scripts/bundle.py`, inside the environment that it made."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import PyInstaller.__main__
import trial
from contents import ROOT, window_name
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from kzengine import __version__

WORK = ROOT / "build" / "bundle"
DIST = ROOT / "dist"
FOLDER = DIST / "kaczmarz-studio"
MOST_MEGABYTES = 200
GPL_LIBRARIES = ("x264", "x265", "avcodec", "readline")


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    draw_icon(WORK / "icon.png")
    spec = Path(__file__).with_name("application.spec")
    places = f"--workpath={WORK}", f"--distpath={DIST}"
    PyInstaller.__main__.run([str(spec), *places, "--noconfirm", "--log-level=FATAL"])
    programs = lay_out()
    suffix = ".exe" if sys.platform == "win32" else ""
    trial.use(programs / f"kz{suffix}", programs / f"{window_name()}{suffix}")
    refuse_gpl_libraries()
    if not any(FOLDER.rglob("*.nbc")):
        sys.exit("The compiled kernels were not kept in the download.")
    archive = pack()
    megabytes = archive.stat().st_size / 1e6
    print(f"{archive}: {megabytes:.0f} MB")
    if megabytes > MOST_MEGABYTES:
        sys.exit(f"That is more than {MOST_MEGABYTES} MB.")


def draw_icon(path: Path) -> None:
    """Write a PNG, from which PyInstaller makes each platform's kind of icon."""
    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "assets" / "icon.svg")).render(painter)
    image.save(str(path))


def lay_out() -> Path:
    """Put into the download's folder what its user sees, and return where the programs are."""
    programs = FOLDER
    if sys.platform == "darwin":
        shutil.rmtree(FOLDER)
        FOLDER.mkdir()
        application = shutil.move(DIST / "Kaczmarz Studio.app", FOLDER)
        programs = Path(application, "Contents", "MacOS")
        (FOLDER / "kz").symlink_to((programs / "kz").relative_to(FOLDER))
    if sys.platform == "linux":
        shutil.copy(WORK / "icon.png", FOLDER)  # a program there holds no icon
    shutil.copytree(WORK / "licences", FOLDER / "licences")
    return programs


def refuse_gpl_libraries() -> None:
    for name in GPL_LIBRARIES:
        for path in FOLDER.rglob(f"*{name}*"):
            sys.exit(f"{path} is under the GPL, and must not be in the download.")


def pack() -> Path:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    name = DIST / f"kaczmarz-studio-{__version__}-{system}-{platform.machine().lower()}"
    if sys.platform == "darwin":
        # The kernels came after PyInstaller's signature. Only `ditto` keeps links in a zip.
        application = FOLDER / "Kaczmarz Studio.app"
        subprocess.check_call(["codesign", "--force", "--deep", "-s", "-", application])
        archive = Path(f"{name}.zip")
        subprocess.check_call(["ditto", "-c", "-k", "--keepParent", FOLDER, archive])
        return archive
    kind = "zip" if sys.platform == "win32" else "xztar"
    return Path(shutil.make_archive(str(name), kind, DIST, FOLDER.name))


if __name__ == "__main__":
    main()
