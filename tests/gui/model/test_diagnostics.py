"""The diagnostic views of a run."""

import numpy as np
import pytest

from kzgui.model.diagnostics import DIAGNOSTICS


@pytest.mark.parametrize("command", ["Blur", "Scratch"])
@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_every_diagnostic_has_values(user, colour, fill_in, command, preset):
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


def test_a_diagnostic_that_is_unavailable_says_so_without_replaying_the_run(painted):
    painted.restore()
    painted.workspace.set_diagnostic("error")
    assert "needs the true picture" in painted.workspace.diagnostic_view.caption.text()
    painted.workspace.set_diagnostic("residual")
    assert "Replaying" in painted.workspace.diagnostic_view.caption.text()
    painted.wait()
    assert painted.workspace.diagnostic_view.caption.text().startswith("Residual")


def test_the_diagnostic_closes_when_its_run_is_no_longer_listed(painted, grey):
    painted.restore()
    painted.workspace.set_diagnostic("residual")
    painted.workspace.parameters.set("lam", 2)
    painted.restore()
    assert painted.workspace.diagnostic_view.isVisible()
    painted.open(grey)
    assert painted.workspace.diagnostic_view.isHidden()
