# PyInstaller's description of the download: two programs that share one folder of libraries.
import sys
from pathlib import Path

sys.path.insert(0, SPECPATH)
import contents
import licences

from kzengine import __version__

WORK = Path(workpath).parent
ICON = None if sys.platform == "linux" else str(WORK / "icon.png")

found = Analysis(
    [str(Path(SPECPATH, "entry.py"))],
    pathex=[str(contents.ROOT)],
    datas=contents.data_files(),
    hiddenimports=contents.hidden_imports(),
    excludes=contents.EXCLUDED_MODULES,
    # numba keeps its machine code beside a kernel's source.
    module_collection_mode={"kzengine.compiled": "py"},
)
found.exclude_system_libraries(contents.SYSTEM_LIBRARIES)
contents.drop_unused(found)
licences.gather([*found.pure, *found.binaries, *found.datas], WORK / "licences")

modules = PYZ(found.pure)
shared = {"exclude_binaries": True, "icon": ICON}
window = EXE(modules, found.scripts, name=contents.window_name(), console=False, **shared)
command = EXE(modules, found.scripts, name="kz", console=True, **shared)
folder = COLLECT(command, window, found.binaries, found.datas, name="kaczmarz-studio")

if sys.platform == "darwin":
    opened = ["public.image", "public.folder"]
    BUNDLE(
        window,
        folder,
        name="Kaczmarz Studio.app",
        icon=ICON,
        version=__version__,
        info_plist={
            "CFBundleExecutable": contents.window_name(),
            "LSBackgroundOnly": False,
            # Without this, the icon takes no dropped files.
            "CFBundleDocumentTypes": [
                {"CFBundleTypeRole": "Editor", "LSHandlerRank": "Alternate", "LSItemContentTypes": opened},
                {"CFBundleTypeRole": "Editor", "CFBundleTypeExtensions": ["kzproj"]},
            ],
        },
    )
