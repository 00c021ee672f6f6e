"""Unsaved work is written to a recovery file every few seconds, and offered back after a crash."""

import os
import secrets
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QStandardPaths, QTimer, Signal

from kzengine.document.document import Document
from kzengine.document.project_file import SUFFIX, write_project
from kzgui.model.commands import running
from kzgui.model.editor import Editor
from kzgui.running.background import Background


def data_folder(name: str) -> Path:
    """Return a folder for the application's own files. KZ_DATA_DIR overrides the root."""
    default = QStandardPaths.writableLocation(
        QStandardPaths.StandardLocation.AppLocalDataLocation
    )
    return Path(os.environ.get("KZ_DATA_DIR", default), name)


class Recovery(QObject):
    """Keeps one window's recovery file, and holds a lock beside it.

    A file whose lock can be taken is an orphan: its window has crashed.
    """

    failed = Signal(Exception)

    def __init__(self, editor: Editor, background: Background, parent: QObject) -> None:
        super().__init__(parent)
        self._editor = editor
        self._background = background
        self._folder = data_folder("recovery")
        self._path = self._folder / f"{secrets.token_hex(6)}{SUFFIX}"
        self._lock = _lock_for(self._path)
        self._written: int | None = None
        self.timer = QTimer(self, singleShot=True, interval=3000)
        self.timer.timeout.connect(self.write)
        editor.changed.connect(lambda: self.timer.isActive() or self.timer.start())

    def write(self) -> None:
        """Bring the file up to date in the background, or delete it if all is saved."""
        editor = self._editor
        if self._background.get("recovery"):
            self.timer.start()
        elif not editor.unsaved:
            self._path.unlink(missing_ok=True)
            self._written = None
        elif editor.revision != self._written:
            self._written = editor.revision
            work = partial(self._write, editor.document)
            self._background.start("recovery", work, failed=self.failed.emit)

    def orphan(self) -> Path | None:
        """Return the newest work that a crash left behind."""
        orphans = [
            path
            for path in self._folder.glob(f"[!.]*{SUFFIX}")
            if _lock_for(path).tryLock(0)
        ]
        return max(orphans, key=lambda path: path.stat().st_mtime, default=None)

    def adopt(self, orphan: Path) -> None:
        """Make an orphan that was just opened this window's file. Its work is unsaved."""
        self._editor.mark_saved(None)
        self._lock.tryLock(0)
        orphan.replace(self._path)

    def close(self) -> None:
        self.timer.stop()
        self._path.unlink(missing_ok=True)
        self._lock.unlock()

    def _write(self, document: Document) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock.tryLock(0)
        write_project(self._path, running.for_recovery(document))


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process is gone, however old
    return lock
