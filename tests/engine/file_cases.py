"""Helpers that the tests of files and of `kz` share."""

import struct
from pathlib import Path

import numpy as np

import kzengine as kz


def resave(source, target):
    """Read a file and write it again, and return the notes as one string."""
    return " ".join(kz.write(target, kz.read(source)))


def camera_exif(preview=b"", orientation=6):
    """Return an EXIF block with a name in UTF-8, and a second directory for the
    preview.
    """
    name = "Þórunn Żak".encode() + b"\0\0"
    first = struct.pack(
        "<H HHIHH HHII I", 2, 274, 3, 1, orientation, 0, 315, 2, len(name), 68, 38
    )
    second = struct.pack(
        "<H HHII HHII I", 2, 513, 4, 1, 68 + len(name), 514, 4, 1, len(preview), 0
    )
    return b"Exif\0\0II*\0\x08\0\0\0" + first + second + name + preview


def write_grey(*names):
    """Write flat pictures, whose grey levels count from 0."""
    for shade, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        kz.write(name, np.full((16, 16), shade, np.uint8))


def saved(name):
    return kz.read(name).pixels.squeeze()
