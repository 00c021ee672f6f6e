"""Work off the main thread.

A newer request under the same name replaces the older, whose result is dropped.

The work must neither import Qt code nor use a Qt class, not even `QImage`: PySide creates
its classes on first use, and crashes if two threads do so at the same time.
"""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal, Slot

from kzengine.runtime.progress import Cancelled, ProgressToken

EXPECTED = (ValueError, OSError, MemoryError)
"""The exceptions that bad input or the machine can cause, which get a plain message.

Any other exception is a bug.
"""


class WorkThread(QThread):
    """Runs one function under a progress token, and keeps its result or its exception."""

    def __init__(self, work: Callable[[], Any], label: str, is_export: bool) -> None:
        super().__init__()
        self.setStackSize(16 << 20)  # LAPACK overflows the default on macOS
        self.label = label
        self.is_export = is_export
        self.token = ProgressToken()
        self._work = work
        self.result: Any = None
        self.error: Exception | None = None
        self.on_end: Callable[[], Any] = lambda: None
        """Called on the main thread when the work ends, even if it was cancelled."""

    def run(self) -> None:
        try:
            with self.token.active():
                self.result = self._work()
        except Cancelled:
            self.token.cancel()
        except Exception as error:
            self.error = error
        finally:
            del self._work


class Background(QObject):
    """Starts named threads, and delivers their results on the main thread."""

    changed = Signal()
    """Emitted when work starts, ends or is cancelled."""
    failed = Signal(Exception)
    """Emitted with the exception of work that has no handler of its own."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[str, WorkThread] = {}
        """The threads whose results are still wanted, by name."""
        self._alive: dict[
            WorkThread, tuple[Callable[[Any], Any], Callable[[Exception], Any]]
        ] = {}
        """All undelivered threads, cancelled ones too, with their two callbacks."""

    def start(
        self,
        name: str,
        work: Callable[[], Any],
        done: Callable[[Any], Any] = lambda result: None,
        label: str = "",
        failed: Callable[[Exception], Any] | None = None,
        is_export: bool = False,
    ) -> WorkThread:
        """Run `work` on a new thread, and pass its result to `done` on the main thread.

        Work with a `label` is shown in the status bar, and Stop cancels it. An export is
        long work that writes files, about which the user is asked before quitting.
        """
        self.cancel(name)
        thread = self._current[name] = WorkThread(work, label, is_export)
        self._alive[thread] = done, failed or self.failed.emit
        thread.finished.connect(self._deliver)
        thread.start()
        self.changed.emit()
        return thread

    def get(self, name: str) -> WorkThread | None:
        return self._current.get(name)

    @property
    def visible(self) -> WorkThread | None:
        """The newest work with a label, which the status bar shows."""
        newest_first = reversed(self._current.values())
        return next((thread for thread in newest_first if thread.label), None)

    @property
    def exports(self) -> dict[str, WorkThread]:
        """The exports under way, by name."""
        return {name: one for name, one in self._current.items() if one.is_export}

    @property
    def idle(self) -> bool:
        """Whether all threads have ended, including the cancelled ones."""
        return not self._alive

    def cancel(self, *names: str) -> None:
        for name in names:
            if thread := self._current.pop(name, None):
                thread.token.cancel()
                self.changed.emit()

    def cancel_visible(self) -> None:
        self.cancel(*(name for name, thread in self._current.items() if thread.label))

    def cancel_all(self) -> None:
        self.cancel(*self._current)

    def shut_down(self) -> None:
        """Cancel all work, and wait for its threads to end."""
        self.cancel_all()
        for thread in self._alive:
            thread.wait()
        self._deliver()

    @Slot()
    def _deliver(self) -> None:
        """Call the callbacks of every thread that has ended."""
        ended = [
            thread
            for thread in self._alive
            if thread.isFinished() or thread is self.sender()
        ]
        for thread in ended:
            # An earlier callback may have opened a dialog, whose event loop delivered it.
            if thread not in self._alive:
                continue
            thread.wait()
            done, failed = self._alive.pop(thread)
            thread.on_end()
            if thread not in self._current.values():
                continue
            self._current = {
                name: other
                for name, other in self._current.items()
                if other is not thread
            }
            self.changed.emit()
            if thread.token.cancelled:
                continue
            if thread.error is None:
                done(thread.result)
            elif isinstance(thread.error, EXPECTED):
                failed(thread.error)
            else:
                # Release whoever waits for the result, and then report the bug.
                failed(RuntimeError("Something went wrong inside the program"))
                raise thread.error
