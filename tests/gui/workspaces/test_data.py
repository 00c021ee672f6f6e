"""The user's own table, tensor and system in the window."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QGuiApplication

from kzengine.io.data import read_data


def copied_result(user):
    user.menu("Copy as Python")
    exec(QGuiApplication.clipboard().text(), names := {})
    return names["result"].x


@pytest.fixture
def table(user, rng):
    """The truth of a labelled table with gaps, which the user has opened."""
    truth = rng.normal(
        rng.standard_normal((40, 2)) @ rng.standard_normal((2, 10)), 0.05
    )
    cells = np.where(rng.random(truth.shape) < 0.15, "", truth.round(3).astype(str))
    cells[20:24, 3] = truth[20:24, 3].round(3)
    lines = [",".join([f"<b>{at}", *row]) for at, row in enumerate(cells)]
    (user.folder / "in.csv").write_text("\n".join([",".join("nabcdefghij"), *lines]))
    user.choose("in.csv")
    user.press("Lessons and your own data")
    user.press("Fill a Table or Tensor…")
    return truth


def test_a_table_is_filled_tested_with_the_brush_and_saved(user, table):
    workspace = user.workspace
    heat_map, given = workspace.heat_map, workspace.study.data.values
    assert_array_equal(np.isnan(heat_map.image.image), np.isnan(given))
    to_scene = heat_map.panes[0].vb.mapViewToScene
    places = [heat_map.mapFromScene(to_scene(QPointF(3, row))) for row in (20, 23)]
    user.drag_on(heat_map.viewport(), *places)
    user.drag_on(
        heat_map.viewport(), places[0], modifier=Qt.KeyboardModifier.ShiftModifier
    )
    assert np.argwhere(workspace.study.job.hidden).tolist() == [
        [21, 3],
        [22, 3],
        [23, 3],
    ]
    assert workspace.readout.text().startswith("<b>20, d: ")
    run = user.restore()
    assert np.isfinite(heat_map.image.image).all()
    assert "expected error" in workspace.panel.findings.text()
    off = run.answer[21:24, 3] - given[21:24, 3]
    assert f"off by {np.sqrt(np.mean(off**2)):.3g}" in workspace.panel.score.text()
    assert_array_equal(copied_result(user), run.answer)
    saved = read_data(user.save("out.csv")).values
    assert "true values" in user.message
    assert_allclose(saved, np.where(np.isnan(given), run.answer, given), atol=1e-5)
    assert np.abs(saved - table).max() < 0.4


def test_a_setting_brings_in_convex_and_a_sweep_is_scored_on_hidden_cells(user, table):
    workspace = user.workspace
    user.press("Hide 10%")
    user.restore()
    workspace.sweep({"lam": [0.01, 100.0], "max_iter": [60]})
    user.wait()
    assert workspace.panel.method.currentData() == "convex"
    assert workspace.sweep_panel.measure.currentData() == "hidden"
    automatic, small, large = map(float, user.table()["On hidden cells"])
    assert max(automatic, large) < small / 3
    assert_array_equal(copied_result(user), workspace.study.x)
    user.click_row(workspace.runs_table, 0)
    assert workspace.panel.method.currentData() == "automatic"
    user.press("Hide None")
    assert workspace.study.x is None and not workspace.panel.save.isEnabled()


def test_an_unsaved_result_is_asked_about_and_bad_data_lose_nothing(user, table):
    workspace = user.workspace
    user.restore()
    (user.folder / "bad.csv").write_text("a,b\n1,2\n3,x\n5,6\n")
    user.menu("Open", "bad.csv")
    assert "line 3, column 2" in user.message and not user.questions
    user.answer = "Cancel"
    user.menu("Close")
    assert user.workspace is workspace and "in.csv" in user.questions[0]
    user.answer = "Save Result"
    user.menu("Close", "kept.npy")
    assert user.workspace is None
    assert np.load(user.folder / "kept.npy").shape == (40, 10)


def test_a_tensor_has_a_slider_for_each_further_axis(user, rng):
    tensor = np.einsum("i,j,k,l->ijkl", *(1 + rng.random(n) for n in (7, 6, 4, 3)))
    np.save(user.folder / "whole.npy", tensor)
    user.menu("Fill a Table or Tensor", "whole.npy")
    assert user.restore() is None and "Nothing is missing" in user.message
    workspace = user.workspace
    for bar, place in zip(workspace.slices, (3, 1), strict=True):
        bar.slider.setValue(place)
    shades = workspace.heat_map.image.image
    assert np.corrcoef(shades.ravel(), tensor[:, :, 3, 1].ravel())[0, 1] > 0.999
    user.press("Hide 10%")
    assert user.restore().history[-1].relerr < 1e-3
    workspace.parameters.set("max_iter", 5)
    user.restore()
    for name in ("error", "residual", "z", "spectrum", "batch"):
        workspace.set_diagnostic(name)
        user.wait()
        assert workspace.controller.diagnostic.values is not None


def test_a_and_b_are_solved_as_stems_beside_the_truth(user, rng):
    a, x = rng.standard_normal((20, 50)), np.zeros(50)
    x[[4, 30]] = 2, -1
    scipy.io.mmwrite(user.folder / "A.mtx", scipy.sparse.coo_array(a))
    np.savetxt(user.folder / "b.csv", a @ x)
    np.save(user.folder / "x.npy", x)
    user.choose("b.csv", "A.mtx")
    user.press("Lessons and your own data")
    user.press("Solve A X = B…")
    user.menu("Load the Truth", "x.npy")
    user.workspace.panel.prior.setCurrentIndex(1)
    run = user.restore()
    assert run.history[-1].relerr < 1e-6
    assert_allclose(user.workspace.stems.found.yData[1::2], x, atol=1e-6)
    assert_allclose(copied_result(user), run.answer, atol=1e-9)


def test_a_pasted_table_can_be_solved_for_its_last_column(user):
    QGuiApplication.clipboard().setText("one\tt\ty\n1\t0\t5\n1\t2\t11\n1\t7\t26\n")
    user.keys("Ctrl+V")
    user.wait()
    user.press("Solve for the Last Column")
    assert_allclose(user.restore().answer, [5, 3])


def test_a_result_after_the_last_save_is_asked_about(user, table):
    user.restore()
    user.save("kept.npy")
    user.press("Hide 10%")
    user.restore()
    user.menu("Close")
    assert "in.csv" in user.questions[0]
