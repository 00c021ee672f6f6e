"""One clear line for whatever goes wrong in reading a file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kzengine.files.picture import Ambiguous, NotFrames
from kzengine.runtime.progress import Cancelled


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turns whatever a library raises on a bad file into one line that names the file
    and the cause.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Cancelled:
        raise
    except Ambiguous as error:
        raise Ambiguous(
            f"cannot read {path}: {error}", error.option, error.choices
        ) from error
    except Exception as error:  # decoders raise all kinds
        if str(error).startswith("cannot read"):
            raise
        if isinstance(error, MemoryError):
            raise ValueError(
                f"cannot read {path}: there is not enough memory"
            ) from error
        cause = (
            " ".join(str(getattr(error, "strerror", None) or error).split())
            or type(error).__name__
        )
        if (
            isinstance(error, OSError)
            and error.errno
            and type(error).__module__ == "builtins"
        ):
            raise type(error)(f"cannot read {path}: {cause}") from error
        cause = (
            cause
            if type(error) in (ValueError, NotFrames)
            else f"it is damaged or cut short ({cause})"
        )
        raise ValueError(f"cannot read {path}: {cause}") from error
