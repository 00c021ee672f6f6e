"""The Study arrangement: its room, the table of runs, and the outcome of a sweep."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QSettings, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog

from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import from_qimage
from kzgui.widgets.canvas.view import Canvas


def sweep(user, fill_in, **values):
    def fill(fields):
        names = (("Setting", "Values"), ("Second setting", "Its values"))
        for (setting, box), (name, text) in zip(names, values.items(), strict=False):
            fields[setting].setCurrentIndex(fields[setting].findData(name))
            fields[box].setText(text)

    fill_in(fill)
    user.keys("F7")
    user.wait()
    return user.workspace.study.runs


def place_in(figure, pane, x, y):
    return figure.mapFromScene(pane.vb.mapViewToScene(QPointF(x, y)))


def area(widget):
    return widget.width() * widget.height()


@pytest.fixture
def scratched(user, grey, fill_in):
    """The user, with a small scratched picture whose truth is known."""
    user.open(grey[:48, :64])
    fill_in(lambda fields: None)
    user.menu("Scratch")
    return user


def test_twelve_runs_leave_the_curves_as_large_as_the_picture(scratched, fill_in):
    runs = sweep(scratched, fill_in, lam=" ".join(map(str, range(1, 13))))
    workspace = scratched.workspace
    for size in ((1280, 720), (1920, 1080)):
        scratched.window.resize(*size)
        scratched.wait()
        QApplication.processEvents()
        assert area(workspace.curves) >= area(workspace.canvas)
        assert not workspace.runs_table.horizontalScrollBar().maximum()
    table = workspace.runs_table
    for column in range(table.columnCount()):
        assert table.columnWidth(column) >= table.sizeHintForColumn(column)
    colours = {
        workspace.curves.lines[run, "relerr"].opts["pen"].color().rgb() for run in runs
    }
    assert len(colours) == 12


def test_the_table_sorts_by_value_and_a_click_shows_that_row(scratched, fill_in):
    runs = sweep(scratched, fill_in, lam="10 0.5 2")
    table = scratched.workspace.runs_table
    header = table.header()
    assert [*scratched.table()] == [
        "Run",
        "λ",
        "Steps",
        "Time",
        "RelErr",
        "PSNR",
        "Ended",
    ]
    place = QPoint(header.sectionViewportPosition(1) + 8, 8)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert scratched.table()["λ"] == ["0.5", "2", "10"]
    scratched.click_row(table, 2)
    assert scratched.workspace.study.shown == runs[0]
    table.setFocus()
    scratched.keys("Left")
    assert scratched.table()["λ"] == ["10", "2", "0.5"]
    assert scratched.table()["PSNR"][0] == f"{runs[0].history[-1].psnr:.2f} dB"
    scratched.keys("Down")
    assert scratched.workspace.study.shown == runs[2]


def test_a_sweep_marks_its_best_and_leaves_with_its_runs(scratched, fill_in):
    runs = sweep(scratched, fill_in, lam="30 1 0.01")
    best = max(runs, key=lambda run: run.history[-1].psnr)
    plot = scratched.workspace.sweep_panel.plot
    assert plot.isVisible()
    assert f"Highest PSNR: λ {best.resolved.lam:g}" in plot.accessibleDescription()
    scratched.drag_on(
        plot.viewport(), place_in(plot, plot.panes[0], 2, runs[0].history[-1].psnr)
    )
    assert scratched.workspace.study.shown == runs[0]
    scratched.menu("Undo")
    assert not plot.isVisible()


def test_a_sweep_that_ends_too_far_shows_its_best_run(scratched, fill_in):
    *sound, last = sweep(scratched, fill_in, stepsize="0.2 1 300")
    assert last.stop_reason == "diverged"
    best = max(sound, key=lambda run: run.history[-1].psnr)
    assert scratched.workspace.study.shown == best


def test_two_settings_give_a_heat_map_with_the_safe_bound(user, fill_in):
    user.window.pages.open_lesson("stepsize")
    workspace = user.workspace
    workspace.set_pace(None)
    user.wait()
    workspace.study.clear_runs()
    workspace.study.set_settings(type(workspace.study.settings)(lam=0.1, tol=1e-4))
    runs = sweep(user, fill_in, stepsize="0.5 2 30", batch="1 40")
    plot = workspace.sweep_panel.plot
    user.bring_forward(plot)
    QApplication.processEvents()
    assert len(runs) == 6 and workspace.sweep_panel.measure.currentData() == "steps"
    converged = [run for run in runs if run.stop_reason == "converged"]
    quickest = min(converged, key=lambda run: run.iteration).resolved
    assert (
        f"{quickest.stepsize:g}, batch {quickest.batch}" in plot.accessibleDescription()
    )
    edges = {1: plot.bound[0][0], 40: plot.bound[-1][0]}
    assert edges[1] < edges[40]
    for run in runs:
        column = [0.5, 2, 30].index(run.resolved.stepsize)
        if column < edges[run.resolved.batch]:
            assert run in converged
    assert len(converged) < len(runs)
    user.drag_on(plot.viewport(), place_in(plot, plot.panes[0], 1, 0))
    shown = workspace.study.shown.resolved
    assert (shown.stepsize, shown.batch) == (2, 1)


@pytest.mark.parametrize(
    ("second", "cause"), [("lam", "another than the first"), ("batch", "81 runs")]
)
def test_a_sweep_of_two_settings_refuses_by_name(scratched, fill_in, second, cause):
    def fill(fields):
        fields["Second setting"].setCurrentIndex(
            fields["Second setting"].findData(second)
        )
        for name in ("Values", "Its values"):
            fields[name].setText("1 2 3 4 5 6 7 8 9")

    fill_in(fill)
    scratched.menu("Sweep")
    assert cause in scratched.message and not scratched.workspace.study.runs


def test_pointing_at_a_curve_reads_it_out(scratched):
    run = scratched.restore()
    curves, record = scratched.workspace.curves, run.history[3]
    place = place_in(curves, curves.panes[1], record.iteration, np.log10(record.relerr))
    QTest.mouseMove(curves.viewport(), place + QPoint(1, 3))
    assert f"Step {record.iteration}: RelErr {record.relerr:.4g}" in curves.readout.text
    assert scratched.workspace.study.moment is None
    QTest.mouseMove(curves.viewport(), QPoint(1, 1))
    assert not curves.readout.text


def test_results_side_by_side_zoom_and_pan_together(scratched, fill_in):
    runs = sweep(scratched, fill_in, lam="1 30")
    scratched.keys("F8")
    first, second = scratched.window.findChild(QDialog).findChildren(Canvas)
    QApplication.processEvents()
    assert second.before.same_as(runs[1].picture())
    before = from_qimage(second.grab().toImage())
    scratched.drag_on(first, QPoint(200, 200), QPoint(230, 200))
    after = from_qimage(second.grab().toImage())
    assert np.abs(after[:, 30:] - np.float32(before[:, :-30]))[8:-8, 8:-8].mean() < 1
    assert np.abs(after - np.float32(before)).mean() > 1


@pytest.mark.parametrize("task", ["Deblur", "Repair"])
def test_one_click_runs_convex_on_a_region_of_a_large_picture(user, colour, task):
    large = np.tile(colour, (4, 4, 1))
    if task == "Deblur":
        blur = ParametricBlur("motion", 7, 0)
        user.open(damage.blurred(large[None], blur.kernel())[0])
        user.click_tab("Deblur")
        user.set_blur(blur)
    else:
        user.open(large)
        user.heal((20, 20), (500, 60), (500, 400))
    user.click(user.workspace.parameters.use_convex)
    user.until(lambda: user.workspace.study.shown.iteration)
    job = user.workspace.study.shown.job
    used = user.workspace.study.shown.resolved
    assert job.preset == "convex" and not used.accelerate
    assert used.batch < job.resolve().constraints
    assert job.region.size == (128, 128) and "region" in user.message
    assert user.workspace.canvas.in_view().overlap(job.region) == job.region


def test_the_history_shows_each_edit_around_its_place(user):
    picture = np.zeros((400, 400, 3), np.uint8)
    picture[:200, :, 0] = picture[200:, :, 2] = 255
    user.open(picture)
    user.heal((50, 50), (60, 60))
    user.heal((300, 340), (310, 350))
    history = user.workspace.history_list
    user.menu("Simple")
    QApplication.processEvents()
    drawn = history.viewport().grab().toImage()
    for row, colour in ((1, "red"), (2, "blue")):
        box = history.visualItemRect(history.item(row))
        assert drawn.pixelColor(box.left() + 20, box.center().y()) == QColor(colour)


def test_a_layout_of_the_users_own_is_remembered(user, grey):
    user.open(grey)
    docks, plots = user.workspace.docks, user.workspace.docks.panels["Plots"]
    edge = plots.geometry().topRight() + QPoint(2, 100)
    user.drag_on(docks, edge, edge - QPoint(60, 0), edge - QPoint(120, 0))
    width = plots.width()
    assert width < edge.x() - 100
    user.quit()
    user.start()
    user.open(grey)
    assert user.workspace.docks.panels["Plots"].width() == pytest.approx(width, abs=8)


def test_a_layout_from_before_the_table_keeps_its_kind(user, grey):
    user.open(grey)
    user.menu("Simple")
    unversioned = user.workspace.docks.saveState()
    user.quit()
    QSettings().setValue("docks", unversioned)
    user.start()
    user.open(grey)
    assert user.workspace.primary.isVisible() and not user.workspace.docks.is_for_study


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK])
def test_text_and_focus_have_the_contrast_that_wcag_asks(colours):
    def luminance(name):
        encoded = np.array(QColor(name).getRgbF()[:3])
        curved = ((encoded + 0.055) / 1.055) ** 2.4
        return np.where(encoded > 0.04045, curved, encoded / 12.92) @ (
            0.2126,
            0.7152,
            0.0722,
        )

    def contrast(*pair):
        darker, lighter = sorted(map(luminance, pair))
        return (lighter + 0.05) / (darker + 0.05)

    for ground in (colours.panel, colours.frame, colours.field, colours.button):
        assert contrast(colours.hint, ground) >= 4.5
        assert contrast(colours.focus, ground) >= 3
    assert contrast(colours.text, colours.chosen) >= 4.5
    assert contrast("white", colours.accent) >= 4.5
