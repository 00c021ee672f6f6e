"""Checks that Qt can start.

Without a display or a library, Qt aborts the process and names the wrong library, so
these checks come first. They use only the standard library, since `scripts/run` calls
them too.
"""

import ctypes
import os
import sys

# Debian's package for each library that Qt loads.
_ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1 fonts-dejavu-core",
    "libfreetype.so.6": "libfreetype6",
    "libX11.so.6": "libx11-6",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_XCB = (
    "cursor0 icccm4 keysyms1 image0 randr0 render0 render-util0 shape0 shm0 sync1 "
    "util1 xfixes0 xkb1"
)
_ON_X11 = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb.so.1": "libxcb1",
    **{f"libxcb-{name[:-1]}.so.{name[-1]}": f"libxcb-{name}" for name in _XCB.split()},
}


def _platform() -> str:
    """Return the name of the platform plugin that Qt will load."""
    if sys.platform in ("win32", "darwin"):
        return "native"
    guess = "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    return os.environ.get("QT_QPA_PLATFORM") or guess


def has_display() -> bool:
    if _platform() != "xcb":
        return True
    if not os.environ.get("DISPLAY"):
        return False
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # `missing_packages` has the better message
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # The connection stays open: an X server resets when it loses its last client, and
    # would refuse Qt a moment later.
    return not xcb.xcb_connection_has_error(connection)


def missing_packages() -> list[str]:
    """Return the Debian packages of the system libraries that cannot be loaded."""
    if sys.platform != "linux":
        return []
    missing = []
    for library, packages in (
        _ALWAYS | (_ON_X11 if _platform() == "xcb" else {})
    ).items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing += packages.split()
    return missing


def install_advice(packages: list[str]) -> str:
    return (
        "Qt needs system libraries that are missing. On Debian or Ubuntu: sudo "
        f"apt-get install {' '.join(packages)}"
    )


def no_display_advice(files: list[str]) -> str:
    """Return a message with the `kz` commands that do the work without a window."""
    import shlex

    name = shlex.quote(files[0]) if files else "PICTURE"
    if name.rstrip("'").endswith(".kzproj"):
        return (
            "There is no display. To repeat the project without one:\n  kz run "
            f"{name} -o restored.png"
        )
    return (
        "There is no display, so the window cannot open. Without one, use:\n"
        f"  kz inpaint {name} --mask MASK -o restored.png\n  kz deblur {name} --psf "
        "auto -o restored.png"
    )
