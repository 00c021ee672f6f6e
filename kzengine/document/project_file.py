"""The project file: a zip archive of one JSON index and the arrays that it names.

See docs/formats.md.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

import numpy as np

from kzengine.document import migration, project_index
from kzengine.document.document import Document
from kzengine.io.atomic import AnyPath, replacing
from kzengine.io.errors import reading_errors
from kzengine.io.numeric import load_array
from kzengine.io.picture import check_size
from kzengine.runtime.arrays import Array, identity
from kzengine.runtime.progress import checkpoint

VERSION = 4
SUFFIX = ".kzproj"
_INDEX = "project.json"
_LARGEST_INDEX = 256 << 20


def is_project(path: Path) -> bool:
    if path.suffix.lower() == SUFFIX:
        return True
    try:
        with ZipFile(path) as archive:
            return _INDEX in archive.namelist()
    except (OSError, BadZipFile):
        return False


def write_project(path: AnyPath, document: Document) -> None:
    """Save a document whose runs have all ended."""
    # By identity, so that what runs share is stored once.
    arrays: dict[object, tuple[str, Array]] = {}

    def name_of(array: Array | None) -> str | None:
        if array is None:
            return None
        return arrays.setdefault(identity(array), (f"{len(arrays)}.npy", array))[0]

    index = {"format": "kzproj", "version": VERSION}
    index |= project_index.encode(document, name_of)
    with (
        replacing(path) as temporary,
        ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_INDEX, json.dumps(index))
        for name, array in arrays.values():
            checkpoint()
            # A photograph barely deflates, and takes seconds to try.
            is_deflated = array.dtype == bool or array.nbytes < 1 << 22
            entry = name if is_deflated else ZipInfo(name)
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_project(path: AnyPath) -> Document:
    """Read a project file of any version, with all of it checked."""
    with reading_errors(Path(path)), ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        check_size(1, 1, sum(sizes.values()))
        if _INDEX not in sizes or sizes[_INDEX] > _LARGEST_INDEX:
            raise ValueError("it is not a project file")
        index = json.loads(archive.read(_INDEX))
        if index["version"] > VERSION:
            raise ValueError(
                f"it is of version {index['version']}, from a newer Kaczmarz Studio; "
                "please upgrade"
            )

        @cache
        def load(name: str) -> Array:
            checkpoint()
            return load_array(lambda: archive.open(name))

        def array(entry: Any) -> Any:
            # A migration puts arrays of its own in the place of names.
            is_name = not (entry is None or isinstance(entry, np.ndarray))
            return load(entry) if is_name else entry

        if index["version"] == 1:
            index = migration.from_version_1(index, array)
        if index["version"] <= 3:
            index = migration.from_version_3(index)
        return project_index.decode(index, array)
