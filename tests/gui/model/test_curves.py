"""What the plots measure, with a reference and without one."""

import numpy as np
import pytest
from cases import psnr


@pytest.mark.parametrize("command", ["Blur", "Lose Pixels", "Scratch"])
def test_damage_keeps_the_clean_picture_and_the_plots_measure_against_it(
    user, grey, fill_in, command
):
    user.open(grey)
    fill_in(lambda fields: None)
    user.menu(command)
    user.menu("Add Noise")
    run, plots = user.restore(), user.workspace.curves
    error = np.linalg.norm(
        np.float64(user.document.pixels.squeeze()) - grey
    ) / np.linalg.norm(np.float64(grey))
    assert 10 ** plots.lines[run, "relerr"].getData()[1][-1] == pytest.approx(error)
    assert all("truth" in pane.titleLabel.text for pane in plots.panes)


def test_without_a_reference_the_plots_claim_no_truth(painted):
    run, plots = painted.restore(), painted.workspace.curves
    assert {measure for _, measure in plots.lines} == {"bregman", "change", "residual"}
    assert 10 ** plots.lines[run, "change"].getData()[1][-1] == pytest.approx(
        run.history[-1].change
    )
    assert not any("truth" in pane.titleLabel.text for pane in plots.panes)


@pytest.mark.parametrize("preset", ["Fast", "Paper"])
def test_a_diverged_run_reports_the_picture_that_it_kept(user, preset):
    user.menu("Scratched photo" if preset == "Fast" else "Checkerboard")
    user.type(user.workspace.parameters.numbers["stepsize"].box, "30")
    assert user.restore().stop_reason == "diverged"
    reference = user.document.reference
    measured = f"{psnr(user.document.pixels, reference, reference.max()):.2f}"
    for _ in range(2):
        assert user.table()["PSNR"] == [f"{measured} dB"]
        user.until(lambda: measured in user.workspace.curves.panes[1].titleLabel.text)
        user.menu("Save Project", "a.kzproj")
        user.menu("Open", "a.kzproj")
