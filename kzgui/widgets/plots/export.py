"""The plots drawn for a slide, and a run as an animation."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace

from PySide6.QtCore import QBuffer, QMarginsF, QRect, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QFont, QImage, QPageSize, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from kzengine.document.run_state import RunState
from kzengine.runtime.arrays import Array
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import from_qimage
from kzgui.widgets.plots.convergence import ConvergencePlots

FPS = 8
_SLIDE = QSize(1400, 620)
_TITLE = QSize(0, 60)  # the room above the plots
_PICTURE = QSize(760, 420)
_PLOTS = QSize(760, 200)
_MOST_FRAMES = 60


def plots_as(
    suffix: str, title: str, runs: list[RunState], shown: RunState | None, against: str
) -> bytes:
    """Return the convergence plots under a title, as the bytes of a PNG, SVG or PDF file."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    device: QImage | QSvgGenerator | QPdfWriter
    if suffix == ".svg":  # pyqtgraph's own SVG exporter fails with current Qt
        device = QSvgGenerator()
        device.setOutputDevice(buffer)
        device.setSize(_SLIDE)
        device.setViewBox(QRect(0, 0, *_SLIDE.toTuple()))
        device.setResolution(96)
    elif suffix == ".pdf":
        device = QPdfWriter(buffer)
        device.setResolution(96)
        device.setPageSize(QPageSize(QSizeF(_SLIDE) * 0.75, QPageSize.Unit.Point))
        device.setPageMargins(QMarginsF())
    else:
        device = QImage(_SLIDE * 2, QImage.Format.Format_RGB32)
    scale = 2 if isinstance(device, QImage) else 1
    points = theme.presentation_points() * scale
    with (
        _offscreen_plots((_SLIDE - _TITLE) * scale, points, against) as plots,
        QPainter(device) as painter,
    ):
        room = QRectF(0, 0, plots.width(), _TITLE.height() * scale)
        _write_title(painter, room, title)
        _draw(plots, painter, QRectF(room.bottomLeft(), plots.size()), runs, shown)
    if isinstance(device, QImage):
        device.save(buffer, "PNG")  # type: ignore[call-overload]
    del device  # the vector formats finish their files when they are destroyed
    return bytes(buffer.data().data())


def _write_title(painter: QPainter, room: QRectF, title: str) -> None:
    font = painter.font()
    font.setPixelSize(round(0.45 * room.height()))
    painter.setFont(font)
    painter.setPen(Qt.GlobalColor.black)
    painter.fillRect(room, Qt.GlobalColor.white)
    middle = Qt.TextElideMode.ElideMiddle
    fitted = painter.fontMetrics().elidedText(title, middle, round(0.95 * room.width()))
    painter.drawText(room, Qt.AlignmentFlag.AlignCenter, fitted)


def animation(
    run: RunState, against: str, render: Callable[[RunState, int], QImage]
) -> Generator[Array]:
    """Yield an RGB frame for each snapshot: its picture, above the curves up to its
    iteration.

    Snapshots are skipped evenly if there are more than about `_MOST_FRAMES`.
    """
    iterations = sorted({*run.snapshots, run.iteration})
    iterations = [
        *iterations[:-1][:: -(-len(iterations) // _MOST_FRAMES)],
        iterations[-1],
    ]
    with _offscreen_plots(_PLOTS, 9, against) as plots:
        for iteration in iterations:
            frame = QImage(
                _PICTURE.width(),
                _PICTURE.height() + _PLOTS.height(),
                QImage.Format.Format_RGB32,
            )
            frame.fill(Qt.GlobalColor.white)
            picture = render(run, iteration).scaled(
                _PICTURE,
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
            picture.setDevicePixelRatio(1)
            so_far = replace(
                run,
                history=[
                    record for record in run.history if record.iteration <= iteration
                ],
                other_trials=[],
            )
            with QPainter(frame) as painter:
                painter.drawImage(
                    (_PICTURE.width() - picture.width()) // 2,
                    (_PICTURE.height() - picture.height()) // 2,
                    picture,
                )
                _draw(
                    plots,
                    painter,
                    QRectF(0, _PICTURE.height(), *_PLOTS.toTuple()),
                    [so_far],
                    so_far,
                )
            yield from_qimage(frame)


@contextmanager
def _offscreen_plots(
    size: QSize, points: int, against: str
) -> Iterator[ConvergencePlots]:
    """Provide plots that are laid out as if they were shown, but stay off the screen."""
    plots = ConvergencePlots(for_slide=True)
    plots.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    # Qt counts it as an open window, which would keep the program running.
    plots.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
    font = QFont(plots.font())
    font.setPointSize(points)
    plots.setFont(font)
    plots.against = against
    plots.resize(size)
    plots.show()
    try:
        yield plots
    finally:
        plots.hide()
        plots.deleteLater()


def _draw(
    plots: ConvergencePlots,
    painter: QPainter,
    target: QRectF,
    runs: list[RunState],
    shown: RunState | None,
) -> None:
    plots.show_runs(runs, shown, None)
    plots.grab()  # settles the layout
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.fillRect(target, Qt.GlobalColor.white)
    plots.scene().render(painter, target, QRectF(plots.rect()))
