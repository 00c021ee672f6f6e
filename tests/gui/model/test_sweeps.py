"""Sweeps: their runs, their table and plots, and their results side by side."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog

from kzgui.widgets.canvas.display import from_qimage
from kzgui.widgets.canvas.view import Canvas


def sweep(user, fill_in, trials=1, **values):
    """Fill in the Sweep dialog with one or two settings, and return the runs."""

    def fill(fields):
        names = (("Setting", "Values"), ("Second setting", "Its values"))
        for (setting, box), (name, text) in zip(names, values.items(), strict=False):
            fields[setting].setCurrentIndex(fields[setting].findData(name))
            fields[box].setText(text)
        fields["Random trials"].setValue(trials)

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


def test_a_sweep_lists_and_overlays_its_runs_and_two_can_be_split(painted, fill_in):
    first, _, last = sweep(painted, fill_in, lam="0.5, 1, 4")
    workspace = painted.workspace
    assert painted.table()["λ"] == ["0.5", "1", "4"]
    assert len(workspace.curves.lines) == 9
    painted.click_row(workspace.runs_table, 0, Qt.KeyboardModifier.ControlModifier)
    assert workspace.canvas.mode == "split"
    assert_array_equal(
        [workspace.canvas.before.flatten(), workspace.canvas.after.flatten()],
        [last.picture().flatten(), first.picture().flatten()],
    )
    assert workspace.study.settings.lam == 0.5


def test_random_trials_give_a_mean(painted, fill_in):
    panel = painted.workspace.parameters
    painted.workspace.quality.setCurrentText("Convex")
    panel.set("batch", 10**6)
    painted.until(lambda: "Kaczmarz" in panel.resolved.method)
    cyclic, random = sweep(painted, fill_in, sequence="cyclic random", trials=3)
    assert "a quarter of the constraints" in painted.message
    finals = [history[-1].change for history in (random.history, *random.other_trials)]
    assert not cyclic.other_trials and len(set(finals)) == 3
    _, logarithms = painted.workspace.curves.lines[random, "change"].getData()
    assert 10 ** logarithms[-1] == pytest.approx(np.mean(finals))


def test_a_sweep_offers_only_the_settings_that_affect_fast(painted, fill_in):
    painted.until(lambda: painted.workspace.parameters.resolved.method)
    offered = []

    def fill(fields):
        offered.extend(
            map(fields["Setting"].itemData, range(fields["Setting"].count()))
        )
        fields["Values"].setText("1")

    fill_in(fill)
    painted.menu("Sweep")
    assert offered == ["lam", "stepsize"]


def test_a_bad_sweep_is_explained(painted, fill_in):
    assert (
        not sweep(painted, fill_in, stepsize="3, many")
        and "must be numbers" in painted.message
    )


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
        "Algorithm",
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


def test_a_sweep_marks_its_best_and_is_hidden_when_its_runs_are_undone(
    scratched, fill_in
):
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


def test_a_sweep_whose_last_run_diverges_shows_its_best_run(scratched, fill_in):
    *convergent, last = sweep(scratched, fill_in, stepsize="0.2 1 300")
    assert last.stop_reason == "diverged"
    best = max(convergent, key=lambda run: run.history[-1].psnr)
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
    ("second", "cause"), [("lam", "another than the first"), ("stepsize", "81 runs")]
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
