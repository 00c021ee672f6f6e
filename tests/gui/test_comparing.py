"""Runs side by side, and what can be taken away from them."""

import csv
import os
import shlex
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

import kzengine as kz
from kzengine import cli
from kzengine.document.run_state import RunState
from kzengine.settings import Settings
from kzgui.model import snapshots
from kzgui.model.diagnostics import DIAGNOSTICS
from kzgui.widgets.controls import Slider


def copied_words():
    """The command on the clipboard, as this platform's shell would split it."""
    command = QGuiApplication.clipboard().text()
    # A backslash is no escape on Windows.
    return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)


def sweep(user, fill_in, name, values, trials=1):
    def fill(fields):
        fields["Setting"].setCurrentIndex(fields["Setting"].findData(name))
        fields["Values"].setText(values)
        fields["Random trials"].setValue(trials)

    fill_in(fill)
    user.menu("Sweep")
    return user.workspace.study.runs


def test_a_sweep_lists_and_overlays_its_runs_and_two_can_be_split(painted, fill_in):
    first, _, last = sweep(painted, fill_in, "lam", "0.5, 1, 4")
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
    painted.until(lambda: painted.workspace.parameters.resolved.constraints > 1)
    cyclic, random = sweep(painted, fill_in, "sequence", "cyclic random", trials=3)
    finals = [history[-1].change for history in (random.history, *random.other_trials)]
    assert not cyclic.other_trials and len(set(finals)) == 3
    assert 10 ** painted.workspace.curves.lines[random, "change"].getData()[1][
        -1
    ] == pytest.approx(np.mean(finals))


def test_a_bad_sweep_is_explained(painted, fill_in):
    assert (
        not sweep(painted, fill_in, "batch", "3, many")
        and "must be numbers" in painted.message
    )


def test_scrubbing_shows_the_iterate_of_that_moment_within_a_budget(
    painted, colour, monkeypatch
):
    monkeypatch.setattr(
        snapshots, "BUDGET", 6 * colour[*painted.editor.next_job().box].nbytes
    )
    painted.workspace.set_pace(30)
    run, plots = painted.restore(), painted.workspace.curves
    assert 2 < len(run.snapshots) <= 6
    painted.drag_on(
        plots.viewport(),
        plots.mapFromScene(plots.panes[0].sceneBoundingRect().center()),
    )
    moment, again = painted.workspace.study.moment, run.job.start()
    again.step(moment)
    assert moment < run.iteration
    assert_array_equal(painted.workspace.canvas.after.crop(run.job.box), again.answer)


@pytest.mark.parametrize("command", ["Blur", "Scratch"])
@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_every_diagnostic_sees_something(user, colour, fill_in, command, preset):
    user.open(colour[:50, :60])
    fill_in(lambda fields: None)
    user.menu(command)
    workspace = user.workspace
    workspace.quality.setCurrentIndex(workspace.quality.findData(preset))
    workspace.parameters.set("max_iter", 8)
    workspace.parameters.set("batch", 20)
    user.restore()
    for diagnostic in DIAGNOSTICS:
        workspace.set_diagnostic(diagnostic)
        user.wait()
        values = workspace.controller.diagnostic.values
        assert workspace.diagnostic_view.isVisible()
        if diagnostic == "spectrum":
            assert (values is None) == (preset == "fast")
        else:
            assert values.shape[:3] == (1, 50, 60) and np.ptp(values) > 0


def test_a_diagnostic_that_cannot_see_says_so_without_replaying_the_run(painted):
    painted.restore()
    painted.workspace.set_diagnostic("error")
    assert "needs the true picture" in painted.workspace.diagnostic_view.caption.text()
    painted.workspace.set_diagnostic("residual")
    assert "Replaying" in painted.workspace.diagnostic_view.caption.text()
    painted.wait()
    assert painted.workspace.diagnostic_view.caption.text().startswith("Residual")


def test_looking_inside_ends_with_the_run_that_it_looked_into(painted, grey):
    painted.restore()
    painted.workspace.set_diagnostic("residual")
    painted.workspace.parameters.set("lam", 2)
    painted.restore()
    assert painted.workspace.diagnostic_view.isVisible()
    painted.open(grey)
    assert painted.workspace.diagnostic_view.isHidden()


def test_a_slider_goes_where_it_is_clicked_and_is_dragged_from_there(painted, qtbot):
    slider = Slider()
    qtbot.addWidget(slider)
    slider.setRange(0, 100)
    slider.resize(400, 20)
    painted.drag_on(slider, QPoint(300, 10))
    assert slider.value() == pytest.approx(75, abs=2)
    painted.drag_on(slider, QPoint(100, 10), QPoint(200, 10))
    assert slider.value() == pytest.approx(50, abs=2) and not slider.isSliderDown()


def test_plots_curves_and_animations_are_exported(painted):
    painted.workspace.set_pace(100)
    painted.workspace.submit([RunState(painted.editor.next_job(), "=1+1")])
    painted.wait()
    run, folder = painted.editor.shown, painted.folder
    for suffix in ("png", "svg", "pdf"):
        painted.menu("Export Plots", f"plots.{suffix}")
    assert (kz.read(folder / "plots.png").pixels[0, ..., :3] == (0, 0x72, 0xB2)).all(
        axis=2
    ).sum() > 1000
    words = "".join(ElementTree.parse(folder / "plots.svg").getroot().itertext())
    assert "Bregman" in words and "Repair: picture.png" in words
    assert (folder / "plots.pdf").read_bytes().rstrip().endswith(b"%%EOF")
    painted.menu("Export Curves", "curves.csv")
    rows = [
        *csv.DictReader((folder / "curves.csv").read_text("utf-8-sig").splitlines())
    ]
    assert [float(row["residual"]) for row in rows] == [
        record.residual for record in run.history
    ]
    assert rows[0]["run"][0] not in "=+-@"
    for name in ("run.gif", "run.mp4"):
        painted.menu("Export Animation", name)
        painted.until((folder / name).exists)
        assert len(kz.read(folder / name).pixels) == len(run.snapshots)


@pytest.mark.parametrize("case", ["inpaint", "deblur", "stopped", "stopped convex"])
def test_copied_text_repeats_the_run(painted, fill_in, case):
    if case == "deblur":
        fill_in(lambda fields: None)
        painted.menu("Blur")
    painted.workspace.quality.setCurrentIndex(2 * ("convex" in case))
    painted.workspace.study.set_settings(
        Settings(batch=100, sequence="random", seed=5, max_iter=12)
    )
    if "stopped" in case:
        painted.start_long_run()
    run = painted.restore()  # which is Stop, if one is under way
    painted.menu("Copy as Command")
    words = copied_words()
    assert words[0] == "kz" and cli.main(words[1:]) == 0
    assert_array_equal(
        kz.read(words[words.index("-o") + 1]).pixels, run.picture().flatten()
    )
    painted.menu("Copy as Python")
    if case == "stopped":
        assert "Copy as Command" in painted.message
    else:
        exec(QGuiApplication.clipboard().text(), names := {})
        assert_array_equal(names["result"].image, run.picture().crop(run.job.context))


def test_a_lessons_run_can_be_copied_too(user):
    user.window.pages.open_lesson("stepsize")
    user.workspace.set_pace(None)
    user.wait()
    user.menu("Copy as Python")
    exec(QGuiApplication.clipboard().text(), names := {})
    assert_array_equal(names["result"].x, user.workspace.study.shown.answer)
    user.menu("Copy as Command")
    printed = subprocess.check_output(copied_words(), encoding="utf-8")
    assert printed.strip() == user.workspace.study.shown.message


def test_presentation_mode_enlarges_type_and_curves(painted):
    run, plots = painted.restore(), painted.workspace.curves

    def sizes():
        return np.array(
            [
                plots.font().pointSizeF(),
                plots.lines[run, "bregman"].opts["pen"].widthF(),
            ]
        )

    usual = sizes()
    painted.keys("F11")
    QApplication.processEvents()
    assert painted.window.isFullScreen() and (sizes() > usual).all()
    painted.menu("Stop")
    QApplication.processEvents()
    assert not painted.window.isFullScreen() and (sizes() == usual).all()


def test_a_lesson_opened_while_presenting_is_large_too(user):
    user.keys("F11")
    user.window.pages.open_lesson("projections")
    user.wait()
    sizes = {
        widget.font().pointSizeF()
        for widget in (
            user.workspace.curves,
            user.workspace.scene,
            user.workspace.parameters,
        )
    }
    assert sizes == {user.window.font().pointSizeF()} and user.workspace.scene.large
    assert user.window.minimumSizeHint().width() <= 1366
    user.keys("F11")
    user.until(lambda: not user.workspace.scene.large)
