"""Work off the main thread. A newer request under the same name replaces the older, whose result is dropped."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal, Slot

from kzengine.parallel import Cancelled, Watch

EXPECTED = (ValueError, OSError, MemoryError)
"""Failures that are the input's or the machine's, and get a plain message. Any other is a fault of ours."""


class Task(QThread):
    def __init__(self, work: Callable[[], Any], label: str = "") -> None:
        super().__init__()
        self.setStackSize(16 << 20)  # LAPACK overflows the default on macOS
        self.label, self.watch, self._work = label, Watch(), work
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            with self.watch.active():
                self.result = self._work()
        except Cancelled:
            self.watch.cancel()
        except Exception as error:
            self.error = error
        finally:
            del self._work


class Tasks(QObject):
    changed = Signal()
    failed = Signal(Exception)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[str, Task] = {}
        self._alive: dict[Task, tuple[Callable[[Any], Any], Callable[[Exception], Any]]] = {}

    def start(
        self,
        name: str,
        work: Callable[[], Any],
        done: Callable[[Any], Any] = lambda result: None,
        label: str = "",
        failed: Callable[[Exception], Any] | None = None,
    ) -> Task:
        """A task with a label is shown in the status bar, and Stop cancels it."""
        self.cancel(name)
        task = self._current[name] = Task(work, label)
        self._alive[task] = done, failed or self.failed.emit
        task.finished.connect(self._deliver)
        task.start()
        self.changed.emit()
        return task

    def get(self, name: str) -> Task | None:
        return self._current.get(name)

    @property
    def visible(self) -> Task | None:
        return next((task for task in reversed(self._current.values()) if task.label), None)

    @property
    def idle(self) -> bool:
        return not self._alive

    def cancel(self, *names: str) -> None:
        for name in names:
            if task := self._current.pop(name, None):
                task.watch.cancel()
                self.changed.emit()

    def cancel_visible(self) -> None:
        self.cancel(*(name for name, task in self._current.items() if task.label))

    def cancel_all(self) -> None:
        self.cancel(*self._current)

    def shut_down(self) -> None:
        self.cancel_all()
        for task in self._alive:
            task.wait()
        self._alive.clear()

    @Slot()
    def _deliver(self) -> None:
        ended = [task for task in self._alive if task.isFinished() or task is self.sender()]
        for task in ended:
            if task not in self._alive:  # a dialog opened by an earlier one has let it through already
                continue
            task.wait()
            done, failed = self._alive.pop(task)
            name = next((name for name, current in self._current.items() if current is task), None)
            if name is None:
                continue
            del self._current[name]
            self.changed.emit()
            if task.error is None:
                done(task.result)
            elif isinstance(task.error, EXPECTED):
                failed(task.error)
            else:
                raise task.error
