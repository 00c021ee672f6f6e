"""Saving a project, and the question about unsaved work."""

from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine import cli


def test_a_project_reopens_as_it_was_left_and_kz_run_repeats_it(painted, grey):
    painted.workspace.parameters.set("lam", 2)
    run = painted.restore()
    painted.drag((20, 100), (40, 110))
    mask = painted.mask
    folder = painted.folder
    painted.menu("Save Project", "work.kzproj")
    painted.open(grey)
    painted.menu("Open", "work.kzproj")
    workspace = painted.workspace
    assert (
        not painted.questions
        and workspace.study.settings.lam == 2
        and workspace.study.shown.history == run.history
    )
    assert_array_equal(workspace.document.draft.marks.dense(), mask)
    assert_array_equal(workspace.document.pixels, run.picture().flatten())
    assert (
        cli.main(["run", str(folder / "work.kzproj"), "-o", str(folder / "again.png")])
        == 0
    )
    assert_array_equal(kz.read(folder / "again.png").pixels, run.picture().flatten())


def test_closing_asks_first_and_a_failed_save_keeps_the_window(painted):
    painted.answer = "Cancel"
    assert not painted.window.close()
    painted.answer = "Save Project"
    painted.choose("nowhere/work.kzproj")
    painted.window.close()
    painted.wait()
    assert painted.window.isVisible() and "annot write" in painted.message
    painted.choose("work.kzproj")
    painted.window.close()
    painted.until(painted.window.isHidden)
    assert (painted.folder / "work.kzproj").exists()
