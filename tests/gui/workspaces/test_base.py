"""The solver's settings, and the messages about them."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest


def test_typed_settings_reach_the_loop_and_bad_ones_are_refused(painted):
    panel = painted.workspace.parameters
    painted.until(lambda: panel.resolved.constraints > 1)
    assert panel.numbers["lam"].box.placeholderText() == "1"
    painted.type(panel.numbers["lam"].box, "2,5")
    painted.type(panel.numbers["batch"].box, "300")
    QTest.keyClick(panel.sequence, Qt.Key.Key_End)
    painted.type(panel.numbers["stepsize"].box, "-1")
    assert "Stepsize must be above 0" in painted.message
    used = painted.restore().resolved.given()
    assert (used["lam"], used["batch"], used["sequence"]) == (2.5, 300, "greedy")


def test_paper_shows_its_guarantee_and_divergence_offers_a_remedy(user):
    user.menu("Checkerboard")
    user.until(lambda: "below 2" in user.workspace.parameters.guarantee.text())
    user.type(user.workspace.parameters.numbers["stepsize"].box, "500")
    assert user.restore().stop_reason == "diverged"
    user.click(user.workspace.banner.buttons[0])
    assert user.restore().history[-1].psnr > 60


def test_paper_on_a_large_region_says_so_up_front_and_offers_fast(user):
    user.open(np.zeros((1200, 1200), np.uint8))
    user.stop_healing()
    user.drag((50, 50))
    user.keys("M")
    user.drag((5, 5), (1190, 1190))
    QTest.keyClick(user.workspace.quality, Qt.Key.Key_End)
    user.until(lambda: "too large" in user.message)
    user.click(user.workspace.banner.buttons[0])
    assert user.restore().job.preset == "fast"


def test_the_controls_follow_a_sweep_a_click_and_undo(painted, fill_in):
    workspace = painted.workspace
    box = workspace.parameters.numbers["lam"].box
    painted.restore()
    fill_in(lambda fields: fields["Values"].setText("0.5 4"))
    painted.menu("Sweep")
    assert box.text() == "4"
    painted.click_row(workspace.runs_table, 1)
    assert box.text() == "0.5" and not workspace.untried_note.isVisible()
    painted.type(box, "7")
    assert workspace.untried_note.isVisible()
    painted.restore()
    painted.menu("Undo")
    assert box.text() == "0.5" and not workspace.untried_note.isVisible()


def test_automatic_values_that_follow_the_batch_size_are_named(painted):
    panel = painted.workspace.parameters
    painted.workspace.quality.setCurrentText("Convex")
    painted.until(lambda: panel.resolved.method == "regularized Kaczmarz")
    before = panel.resolved.settings
    painted.type(panel.numbers["batch"].box, "300")
    painted.until(panel.follow_note.isVisible)
    after = panel.resolved.settings
    note = panel.follow_note.text()
    assert f"iterations {after.max_iter:,} (was {before.max_iter:,})" in note
    assert after.lam == before.lam and "λ" not in note


def test_an_error_message_covers_nothing_and_goes_with_its_cause(user, grey):
    user.open(grey)
    user.stop_healing()
    user.restore()
    user.until(lambda: not user.workspace.banner._context_timer.isActive())
    assert "Paint over" in user.message
    assert not user.place_of(user.workspace.banner).intersects(
        user.place_of(user.workspace.canvas)
    )
    user.drag((20, 20), (40, 40))
    assert not user.message
