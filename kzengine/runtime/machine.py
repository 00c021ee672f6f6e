"""Facts about the machine and the installation."""

import ctypes
import os
import sys

IS_BUNDLED = bool(getattr(sys, "frozen", False))
"""Whether this is the self-contained bundle, to which no package can be added."""


def memory() -> int:
    """Return the machine's memory in bytes."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX is eight 64-bit words. The first starts with the structure's
        # size, and the second is the total physical memory.
        status = (ctypes.c_uint64 * 8)()
        status[0] = ctypes.sizeof(status)
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            raise ctypes.WinError()
        return status[1]
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
