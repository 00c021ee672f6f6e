"""Pausing, stepping, stopping and scrubbing a run, and runs that are cut short."""

import threading

from numpy.testing import assert_array_equal
from PySide6.QtTest import QTest

from kzengine.document.job import EditJob
from kzengine.document.replay import replay
from kzgui.model import snapshots


def test_pause_step_resume_and_stop(painted):
    painted.start_long_run()
    editor = painted.editor
    painted.keys("Ctrl+P")
    QTest.qWait(400)
    paused_at = editor.shown.iteration
    painted.keys("F10")
    painted.until(lambda: editor.shown.iteration > paused_at)
    QTest.qWait(150)
    assert editor.shown.iteration == paused_at + 1
    painted.keys("Ctrl+P")
    painted.until(lambda: editor.shown.iteration > paused_at + 3)
    painted.keys("Esc")
    painted.wait()
    run = editor.shown
    assert run.stop_reason == "stopped"
    assert_array_equal(
        painted.workspace.document.pixels, replay(painted.workspace.document)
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


def test_opening_another_file_mid_run_leaves_nothing_stale(painted, grey):
    painted.start_long_run()
    painted.open(grey[:50], "other.png")
    assert not painted.document.edits and not painted.workspace.study.runs


def test_closing_mid_run_ends_its_thread(painted):
    painted.start_long_run()
    thread = painted.workspace.background.get("run")
    assert painted.window.close() and thread.isFinished()


def test_runs_go_on_after_an_unexpected_fault(painted, monkeypatch, qtbot):
    stroke = painted.mask
    with monkeypatch.context() as patched, qtbot.captureExceptions() as faults:
        patched.setattr(EditJob, "start", lambda self: {}["odd"])
        painted.restore()
    assert [kind for kind, *_ in faults] == [KeyError]
    assert "went wrong" in painted.message
    assert_array_equal(painted.mask, stroke)
    assert painted.restore().stop_reason == "finished"


def test_a_run_that_is_still_preparing_is_listed_as_running(painted, monkeypatch):
    may_start = threading.Event()
    start = EditJob.start
    monkeypatch.setattr(EditJob, "start", lambda self: may_start.wait() and start(self))
    painted.workspace.sweep({"lam": [1, 2]})
    listed = painted.table()["Ended"]
    may_start.set()
    assert listed == ["Running", "Waiting"]
