"""The Solver panel's controls."""


def test_a_click_on_accelerate_switches_the_setting(user, grey):
    user.open(grey)
    parameters = user.workspace.parameters
    user.click(parameters.more)
    box = parameters.switches["accelerate"]
    for _ in ("once", "back"):
        wanted = not box.isChecked()
        user.tick(box)
        assert user.workspace.study.settings.accelerate is wanted
