"""The licences of everything in a bundle, taken from the packages themselves."""

import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import Distribution, distributions
from pathlib import Path

from contents import Entry
from environment import ROOT

_IS_LICENCE = re.compile(r"licen[cs]e|copying|notice|patents", re.IGNORECASE)
_CODE = (".py", ".pyc", ".pyi")
# The wheels of Qt and of the icons name their licences, but lack the texts. These
# patterns extract the texts from other wheels.
_TEXTS = {
    "LGPL-3.0.txt": r"GNU LESSER GENERAL PUBLIC LICENSE\s+Version 3,.*?"
    r"choose that version for the\s+Library\.",
    "GPL-3.0.txt": r"GNU GENERAL PUBLIC LICENSE\s+Version 3,.*?END OF TERMS AND CONDITIONS",
    "Apache-2.0.txt": r"Apache License\s+Version 2\.0,.*?END OF TERMS AND CONDITIONS",
}
_INTRODUCTION = """\
Kaczmarz Studio is under the MIT licence, in kaczmarz-studio.txt. This download also holds
Python and the packages below. Each has a folder here, with its licence and those of the
libraries in it.

Qt, PySide6 and Shiboken are used under the LGPL 3 (LGPL-3.0.txt, which adds to GPL-3.0.txt),
as are libheif and libde265. They are unchanged, and are separate files that you may replace.
Their sources are at https://download.qt.io/official_releases/ and https://github.com/strukturag.

The Material Design Icons are under the Apache licence (Apache-2.0.txt). The fonts DejaVu Sans
and STIX Two Math carry their licences inside their files. The sample photographs come with
scikit-image, and are CC0 or in the public domain.
"""


def gather(entries: list[Entry], folder: Path) -> None:
    """Fill `folder` with the licences of the packages that these files are from."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    sources = {Path(source) for _, source, kind in entries if kind != "SYMLINK"}
    shutil.copy(ROOT / "LICENSE", folder / "kaczmarz-studio.txt")
    shutil.copy(_python_licence(), folder / "python.txt")
    lines = []
    for package in sorted(distributions(), key=lambda one: one.name.lower()):
        files = {Path(str(file.locate())) for file in package.files or []}
        # The executables contain PyInstaller's bootloader.
        is_bundled = files & sources or package.name == "pyinstaller"
        if is_bundled and package.name != "kaczmarz-studio":
            _copy_licences(files, folder / package.name)
            lines.append(f"{package.name} {package.version}: {_named_licence(package)}")
    if sys.platform == "linux":
        _copy_system_licences(sources, folder / "system")
    _write_shared_texts(folder)
    (folder / "README.txt").write_text("\n".join([_INTRODUCTION, *lines, ""]), "utf-8")


def _python_licence() -> Path:
    places = Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)
    found = [path for place in places for path in sorted(place.glob("LICENSE*.txt"))]
    if not found:
        sys.exit("This Python has no LICENSE.txt. Build with one that has.")
    return found[0]


def _named_licence(package: Distribution) -> str:
    named = package.metadata.get("License-Expression") or package.metadata.get(
        "License"
    )
    return named if named and len(named) < 80 else "see its folder"


def _copy_licences(files: set[Path], folder: Path) -> None:
    """Copy a package's licence files. One that has none names its licence in METADATA."""
    texts = [
        file
        for file in sorted(files)
        if _IS_LICENCE.search(file.name) or "licenses" in file.parts[-3:]
        if file.suffix not in _CODE
    ]
    folder.mkdir(exist_ok=True)
    for file in texts or [file for file in files if file.name == "METADATA"]:
        with (folder / file.name).open("ab") as joined:  # several may have one name
            joined.write(file.read_bytes() + b"\n")


def _copy_system_licences(sources: set[Path], folder: Path) -> None:
    """Copy Debian's or Ubuntu's copyright file of each bundled system library."""
    libraries = [
        path for path in sources if path.match("lib*.so*") and _is_system(path)
    ]
    if libraries and not shutil.which("dpkg"):
        sys.exit(
            "Build on Debian or Ubuntu, where the libraries' licences can be found."
        )
    for library in libraries:
        words = ["dpkg", "--search", f"*/{library.resolve().name}"]
        package = subprocess.check_output(words, text=True).partition(":")[0]
        folder.mkdir(exist_ok=True)
        shutil.copy(f"/usr/share/doc/{package}/copyright", folder / f"{package}.txt")


def _is_system(path: Path) -> bool:
    return path.is_relative_to("/lib") or path.is_relative_to("/usr/lib")


def _write_shared_texts(folder: Path) -> None:
    """Write each licence of `_TEXTS` to a file of its own."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    texts = [path.read_text("utf-8", errors="replace") for path in files]
    for name, pattern in _TEXTS.items():
        matches = (re.search(pattern, text, re.DOTALL) for text in texts)
        found = next(filter(None, matches), None)
        if found is None:
            sys.exit(f"No package holds the text for {name}.")
        (folder / name).write_text(found[0] + "\n", "utf-8")
