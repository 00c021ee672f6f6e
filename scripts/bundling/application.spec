# PyInstaller's description of the bundle: two programs that share one folder of libraries.
import sys
from pathlib import Path

sys.path.insert(0, SPECPATH)
import contents
import licences

from kzengine import __version__

WORK = Path(workpath).parent
ICON = None if sys.platform == "linux" else str(WORK / "icon.png")

analysis = Analysis(
    [str(Path(SPECPATH, "entry.py"))],
    pathex=[str(contents.ROOT)],
    datas=contents.data_files(),
    hiddenimports=contents.hidden_imports(),
    excludes=contents.EXCLUDED_MODULES,
    # numba caches machine code beside a kernel's source file, so that file must exist.
    module_collection_mode={"kzengine.compiled": "py"},
)
analysis.exclude_system_libraries(contents.SYSTEM_LIBRARIES)
contents.drop_unused(analysis)
licences.gather([*analysis.pure, *analysis.binaries, *analysis.datas], WORK / "licences")

modules = PYZ(analysis.pure)
shared = {"exclude_binaries": True, "icon": ICON}
window = EXE(modules, analysis.scripts, name=contents.window_name(), console=False, **shared)
command = EXE(modules, analysis.scripts, name="kz", console=True, **shared)
folder = COLLECT(command, window, analysis.binaries, analysis.datas, name="kaczmarz-studio")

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
            # Without this, the icon accepts no dropped files.
            "CFBundleDocumentTypes": [
                {"CFBundleTypeRole": "Editor", "LSHandlerRank": "Alternate", "LSItemContentTypes": opened},
                {"CFBundleTypeRole": "Editor", "CFBundleTypeExtensions": ["kzproj"]},
            ],
        },
    )
