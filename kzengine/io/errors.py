"""One-line error messages for failures in reading or writing a file."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kzengine.io.picture import Ambiguous, NotFrames
from kzengine.runtime.progress import Cancelled


@contextmanager
def reading_errors(path: Path) -> Iterator[None]:
    """Re-raise any exception as one line that names the file and the cause, and silence
    warnings.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Cancelled:
        raise
    except Exception as error:  # a decoder can raise anything
        if str(error).startswith("cannot read"):
            raise
        raise _restated(error, f"cannot read {path}") from error


def cause_of(error: BaseException) -> str:
    """Return an error's text, without the errno and the path that Python adds."""
    if sys.platform == "win32" and isinstance(error, PermissionError) and error.errno:
        # Windows reports a locked file and a denied access alike. A lock is more
        # common.
        return (
            "another program has it open, or you may not use it; close it there, "
            "and try again"
        )
    return str(getattr(error, "strerror", None) or error)


def _restated(error: Exception, failure: str) -> Exception:
    """Return the exception to raise in place of `error`, with `failure` as its prefix."""
    if isinstance(error, Ambiguous):
        return Ambiguous(f"{failure}: {error}", error.option, error.choices)
    if isinstance(error, MemoryError):
        return ValueError(f"{failure}: there is not enough memory")
    kind = type(error)
    cause = " ".join(cause_of(error).split()) or kind.__name__
    if isinstance(error, OSError) and error.errno and kind.__module__ == "builtins":
        return kind(f"{failure}: {cause}")
    if kind in (ValueError, NotFrames):
        return ValueError(f"{failure}: {cause}")
    return ValueError(f"{failure}: it is damaged or cut short ({cause})")
