"""Atomic writes: a file is written completely or not at all."""

import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from kzengine.io.errors import cause_of

AnyPath = str | os.PathLike[str]


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """Yield a temporary file, which replaces `path` if the block raises no exception."""
    target = Path(path).resolve()
    temporary = target.with_name(
        f".kz-{secrets.token_hex(4)}{''.join(Path(path).suffixes[-2:])[-16:]}"
    )
    try:
        if target.exists() and not target.is_file():
            raise OSError("it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError("it is read-only")
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        if str(error).startswith("cannot write"):
            raise
        raise type(error)(f"cannot write {path}: {cause_of(error)}") from error


class _CheckedFile(io.BufferedRandom):
    """A file that hides its descriptor. Given one, some libraries write to it from C,
    and do not report a full disk.
    """

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


def checked(path: Path) -> BinaryIO:
    """Open the file for writing in such a way that every failed write raises."""
    return _CheckedFile(io.FileIO(path, "r+"))
