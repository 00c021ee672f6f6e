"""Unsaved work is written aside every few seconds, and offered back after a crash."""

import os
import secrets
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QObject, QStandardPaths, QTimer

from kzengine.files.project import SUFFIX, Project, read_project, write_project
from kzgui import dialogs
from kzgui.widgets import debounced

if TYPE_CHECKING:
    from kzgui.window import Window


def data_folder(name: str) -> Path:
    default = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    return Path(os.environ.get("KZ_DATA_DIR", default), name)


class Recovery(QObject):
    """Each window holds a lock beside its file. A file whose lock can be taken has lost its window."""

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self._folder = window, data_folder("recovery")
        self._path = self._folder / f"{secrets.token_hex(6)}{SUFFIX}"
        self._lock = _lock_for(self._path)
        self._written: object = None
        self.timer: QTimer = debounced(self, 3000, self.write)
        window.home.changed.connect(lambda: self.timer.isActive() or self.timer.start())

    def write(self) -> None:
        desk, tasks = self._window.home, self._window.tasks
        if tasks.get("recovery"):
            self.timer.start()
        elif not desk.unsaved:
            self._path.unlink(missing_ok=True)
            self._written = None
        elif desk.state() != self._written:
            project, self._written = desk.project(), desk.state()
            if project.picture.pixels.nbytes > 1 << 24:  # of a large picture, only the run that is shown
                runs = () if project.shown is None else (project.runs[project.shown],)
                project = replace(project, runs=runs, shown=0 if runs else None)
            tasks.start("recovery", lambda: self._write(project), failed=self._warn)

    def offer(self) -> None:
        orphans = [path for path in self._folder.glob(f"[!.]*{SUFFIX}") if _lock_for(path).tryLock(0)]
        if orphans:
            newest = max(orphans, key=lambda path: path.stat().st_mtime)
            remedy = "Recover It", lambda: self._window.files.after_asking(lambda: self._recover(newest))
            self._window.notice.tell("Unsaved work was left when the program last ended unexpectedly", remedy)
            self._window.notice.declined = lambda: self._discard(newest)

    def close(self) -> None:
        self.timer.stop()
        self._path.unlink(missing_ok=True)
        self._lock.unlock()

    def _write(self, project: Project) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock.tryLock(0)
        write_project(self._path, project)

    def _warn(self, error: Exception) -> None:
        self._window.notice.tell(
            f"A copy for recovery after a crash could not be kept ({error}). Save soon", problem=True
        )

    def _recover(self, path: Path) -> None:
        def recovered(project: Project) -> None:
            self._window.show_project(project)
            self._window.home.mark_saved("never")
            self._lock.tryLock(0)
            path.replace(self._path)

        self._window.tasks.start("open", lambda: read_project(path), recovered, "Recovering")

    def _discard(self, path: Path) -> None:
        if dialogs.confirm(self._window, "Delete the unsaved work for good? If not, it is offered again next time."):
            path.unlink(missing_ok=True)


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process is gone, however old
    return lock
