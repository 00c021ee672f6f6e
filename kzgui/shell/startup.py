"""Creating the application, and the work that follows the window's first paint."""

import gc
import signal
import sys
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from kzengine.tasks.warming import load_kernels
from kzgui.shell import dialogs
from kzgui.shell.window import Window
from kzgui.widgets import theme

_GATHERING_MS = 100  # files that are dropped together arrive within this time


class Application(QApplication):
    """The application, which also receives the files that are dropped on its icon.

    macOS passes those files in events, one for each, and not as arguments.
    """

    files_dropped = Signal(list)

    def __init__(self, arguments: list[str]) -> None:
        self._dropped: list[Path] = []
        super().__init__(arguments)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            if not self._dropped:
                QTimer.singleShot(_GATHERING_MS, self, self._emit_dropped)
            self._dropped.append(Path(event.file()))
            return True
        return super().event(event)

    def _emit_dropped(self) -> None:
        paths, self._dropped = self._dropped, []
        self.files_dropped.emit(paths)


def run(paths: list[Path], lesson: str | None) -> int:
    """Show the window, open the files or the lesson, and run the event loop."""
    running = application()
    window = Window()
    sys.excepthook = lambda kind, error, trace: dialogs.show_fault(window, error)
    running.files_dropped.connect(window.opener.open)
    window.show()

    def begin() -> None:
        if paths:
            window.opener.open(paths)
        if lesson:
            window.pages.open_lesson(lesson)
        window.opener.offer_recovery()
        load_plots(window)
        window.pages.start_page.load_thumbnails()
        window.pages.background.start("warm up", warm_up)

    QTimer.singleShot(100, begin)  # by which time the window has been drawn
    return running.exec()


def load_plots(window: Window) -> None:
    """Import pyqtgraph and create the plots, so that the first run need not wait.

    This pauses the window once, and must not move to a worker: PySide creates its
    classes on first use, and crashes if two threads do so at the same time.
    """
    home = window.pages.home
    home.curves.restyle()
    QTimer.singleShot(50, home, lambda: home.sweep_panel.plot)


def application() -> Application:
    """Create the application, with garbage collection confined to the main thread."""
    made = Application(sys.argv[:1])
    configure(made)
    made.styleHints().colorSchemeChanged.connect(_apply_theme)
    # The automatic collector may run on a worker, and destroying a widget there crashes.
    gc.disable()
    collector = QTimer(made, interval=1000)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    # A repaint reacquires the GIL many times, and may wait this long each time.
    sys.setswitchinterval(0.001)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return made


def _collect_garbage() -> None:
    """Collect each generation that is due, as the automatic collector would."""
    for generation, threshold in enumerate(gc.get_threshold()):
        if gc.get_count()[generation] > threshold:
            gc.collect(generation)


def configure(application: QApplication) -> None:
    """Set the application's name, icon, style and theme."""
    application.setOrganizationName("kaczmarz-studio")
    application.setApplicationName("kaczmarz-studio")
    application.setWindowIcon(QIcon(str(files("kzassets") / "icon.svg")))
    application.setStyle("Fusion")
    # Let widgets inherit their parent's font, which a style sheet otherwise prevents.
    application.setAttribute(
        Qt.ApplicationAttribute.AA_UseStyleSheetPropagationInWidgetStyles
    )
    _apply_theme()


def _apply_theme() -> None:
    theme.apply_scheme(str(QSettings().value("theme", "system")))


def warm_up() -> None:
    """Load the compiled kernels, which would otherwise delay the first run."""
    load_kernels()
    # Exempt everything loaded so far from collection, to keep later collections short.
    gc.freeze()
