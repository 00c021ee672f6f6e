"""Unsaved work is written aside every few seconds, and offered back after a crash."""

import os
import secrets
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QStandardPaths, QTimer, Signal

from kzengine.edits.project import Project
from kzengine.edits.project_file import SUFFIX, write_project
from kzgui.model.document import Document
from kzgui.running.background import Background


def data_folder(name: str) -> Path:
    default = QStandardPaths.writableLocation(
        QStandardPaths.StandardLocation.AppLocalDataLocation
    )
    return Path(os.environ.get("KZ_DATA_DIR", default), name)


class Recovery(QObject):
    """Each window holds a lock beside its file.

    A file whose lock can be taken has lost its window.
    """

    failed = Signal(Exception)

    def __init__(
        self, document: Document, background: Background, parent: QObject
    ) -> None:
        super().__init__(parent)
        self._document = document
        self._background = background
        self._folder = data_folder("recovery")
        self._path = self._folder / f"{secrets.token_hex(6)}{SUFFIX}"
        self._lock = _lock_for(self._path)
        self._written: int | None = None
        self.timer = QTimer(self, singleShot=True, interval=3000)
        self.timer.timeout.connect(self.write)
        document.changed.connect(lambda: self.timer.isActive() or self.timer.start())

    def write(self) -> None:
        document = self._document
        if self._background.get("recovery"):
            self.timer.start()
        elif not document.unsaved:
            self._path.unlink(missing_ok=True)
            self._written = None
        elif document.revision != self._written:
            self._written = document.revision
            project = _lighter(document.project())
            self._background.start(
                "recovery", lambda: self._write(project), failed=self.failed.emit
            )

    def orphan(self) -> Path | None:
        """The newest work that a crash left behind."""
        orphans = [
            path
            for path in self._folder.glob(f"[!.]*{SUFFIX}")
            if _lock_for(path).tryLock(0)
        ]
        return max(orphans, key=lambda path: path.stat().st_mtime, default=None)

    def adopt(self, orphan: Path) -> None:
        """Its work is open again, and as unsaved as it was."""
        self._document.mark_saved(None)
        self._lock.tryLock(0)
        orphan.replace(self._path)

    def close(self) -> None:
        self.timer.stop()
        self._path.unlink(missing_ok=True)
        self._lock.unlock()

    def _write(self, project: Project) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock.tryLock(0)
        write_project(self._path, project)


def _lighter(project: Project) -> Project:
    """With only the chosen run of an edit whose results are large, since it is written
    so often.
    """
    edits = tuple(
        replace(edit, runs=(edit.runs[edit.chosen],), chosen=0)
        if any(run.answer.nbytes > 1 << 24 for run in edit.runs)
        else edit
        for edit in project.edits
    )
    return replace(project, edits=edits, shown_run=None)


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process is gone, however old
    return lock
