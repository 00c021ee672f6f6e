"""The files that were opened or saved last."""

from pathlib import Path

from PySide6.QtCore import QSettings

_MOST = 10


def recent_files() -> list[str]:
    """Return their paths, the newest first."""
    return list(QSettings().value("recent", [], list))  # type: ignore[call-overload]


def note_recent(path: Path) -> None:
    """Put the file first in the list of recent files."""
    QSettings().setValue(
        "recent", [*dict.fromkeys([str(path.absolute()), *recent_files()])][:_MOST]
    )
