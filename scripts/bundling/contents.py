"""Corrections to PyInstaller's analysis: the modules and files to add to the bundle,
and those to leave out.
"""

import re
import sys
from pathlib import PurePath

from environment import ROOT
from PyInstaller.building.build_main import Analysis
from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files

Entry = tuple[str, str, str]
"""PyInstaller's record of a file: its destination, its source and its type code."""

SOURCES = sorted([*ROOT.glob("kzengine/**/*.py"), *ROOT.glob("kzgui/**/*.py")])

EXCLUDED_MODULES = [
    # These hold GPL code.
    *("av", "pillow_heif", "readline"),
    # Optional imports of our dependencies, which no code of ours reaches.
    *("networkx", "tkinter", "qtpy", "PySide6.QtNetwork", "setuptools", "pip"),
    *("astropy.visualization", "astropy.coordinates", "astropy.wcs", "astropy.samp"),
    *("astropy.cosmology", "astropy.modeling", "astropy.stats", "astropy.convolution"),
    *("astropy.timeseries", "astropy.nddata", "astropy.io.votable", "pydoc_data"),
]

# The modules of imagecodecs that PNG and the usual compressions of TIFF need.
_CODECS = (
    "shared|shared_cython|imcd|ccitt|png|apng|zlib|deflate|zstd|lzma|lerc|"
    "jpeg8|ljpeg|jpegsof3|jpeg2k|jpegxl|jpegxr|webp"
)
_PHOTOGRAPHS = "astronaut.png", "camera.png", "chelsea.png", "coffee.png", "rocket.jpg"
_UNUSED_FILES = re.compile(
    "|".join(
        [
            rf"^imagecodecs/_(?!(?:{_CODECS})\.)\w+\..*(?:so|pyd)$",
            r"^qtawesome/fonts/(?!materialdesignicons6)",
            r"^astropy_iers_data/data/|^pydicom/data/\w+_files/|^nibabel/.*tests/",
            r"^pyqtgraph/examples/|^astropy/(?:wcs|coordinates|.*/(?:tests|src))/",
            r"^PySide6/.*(?:translations/|opengl32sw)",
            r"/plugins/(?:egldevice|generic|tls|networkinformation)",
            r"/plugins/.*q(?:pdf|gtk3|vnc|eglfs|linuxfb|minimal|vkkhr|tvirtualkeyboard)",
        ]
    )
)
_ONLY_LINKED = re.compile(r"^imagecodecs\.libs/|^PySide6/.*Qt6\w+\.(?:so|dll)")
# The Linux system libraries to bundle: those that Python needs, and those that Qt needs
# and a desktop may lack. All others must come from the user's system, to match its
# drivers and font settings.
SYSTEM_LIBRARIES = [
    *("libbz2*", "libcrypto*", "libexpat*", "libffi*", "liblzma*", "libssl*"),
    *("libxcb-cursor*", "libxcb-icccm*", "libxcb-image*", "libxcb-keysyms*"),
    *("libxcb-render-util*", "libxcb-util*"),
]


def hidden_imports() -> list[str]:
    """Return the modules that are loaded by name, or on first use."""
    ours = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in SOURCES
        if path.stem != "__main__"
    }
    text = "".join(path.read_text("utf-8") for path in SOURCES)
    of_scipy = set(re.findall(r"\bscipy\.[a-z]+\b", text))
    codecs = {f"imagecodecs._{name}" for name in _CODECS.split("|")}
    formats = {"astropy.io.fits", "h5py", "nibabel", "pi_heif", "pydicom"}
    return sorted(ours | of_scipy | codecs | formats | {"qtawesome"})


def data_files() -> list[tuple[str, str]]:
    """Return each file with the folder that it goes to."""
    assets = ("__init__.py", "icon.svg", "lessons/*.*", "style/*.*")
    files = [
        (str(path), str("kzassets" / path.parent.relative_to(ROOT / "assets")))
        for pattern in assets
        for path in (ROOT / "assets").glob(pattern)
    ]
    files += [
        (str(ROOT / "docs" / name), "kzdocs") for name in ("__init__.py", "guide.md")
    ]
    for package in ("qtawesome", "ziamath", "ziafont", "latex2mathml"):
        files += collect_data_files(package)
    return files + collect_data_files("skimage.data", includes=_PHOTOGRAPHS)


def drop_unused(analysis: Analysis) -> None:
    """Drop the files that nothing uses, and the libraries that only they needed."""
    binaries = [entry for entry in analysis.binaries if _is_used(entry)]
    needed = _needed_by(binaries)
    analysis.binaries = [entry for entry in binaries if _name(entry) in needed]
    unneeded = {_name(entry) for entry in binaries} - needed
    analysis.datas = [
        entry
        for entry in analysis.datas
        if _is_used(entry) and _name(entry) not in unneeded
    ]


def _needed_by(binaries: list[Entry]) -> set[str]:
    """Return the names of the binaries that are loaded directly, and of every library
    that they link to, transitively.
    """
    sources = {_name(entry): entry[1] for entry in binaries if entry[2] != "SYMLINK"}
    waiting = [_name(entry) for entry in binaries if not _is_only_linked(entry)]
    needed = set()
    while waiting:
        name = waiting.pop()
        if name not in needed and name in sources:
            linked = get_imports(sources[name])
            waiting += [PurePath(library).name.lower() for library, _ in linked]
        needed.add(name)
    return needed


def _is_only_linked(entry: Entry) -> bool:
    """Tell whether this library is needed only if another binary links to it."""
    return bool(_ONLY_LINKED.search(PurePath(entry[0]).as_posix()))


def _is_used(entry: Entry) -> bool:
    return not _UNUSED_FILES.search(PurePath(entry[0]).as_posix())


def _name(entry: Entry) -> str:
    return PurePath(entry[0]).name.lower()


def window_name() -> str:
    """Return the name of the program that opens the window."""
    return "kzgui" if sys.platform == "linux" else "Kaczmarz Studio"
