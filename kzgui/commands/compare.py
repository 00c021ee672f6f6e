"""Trying settings: several values side by side, or one on a region."""

import re

from PySide6.QtWidgets import QLineEdit, QSpinBox

from kzengine.settings import PARAMETERS, SEQUENCES
from kzgui import dialogs
from kzgui.desk import Desk
from kzgui.model import preview
from kzgui.picture_desk import PictureDesk
from kzgui.widgets import choice

_MOST_VALUES = 12


def sweep(desk: Desk) -> None:
    values, trials = QLineEdit(), QSpinBox(minimum=1, maximum=200)

    def suggest(name: str) -> None:
        values.setText(", ".join(_suggestions(desk, name)))

    setting = choice(
        "Setting", {name: PARAMETERS[name].label for name in ("lam", "stepsize", "batch", "sequence")}, suggest
    )
    suggest("lam")
    note = f"One run for each value. The sequences are {', '.join(SEQUENCES)}. Trials of a random one are averaged."
    if not dialogs.form(desk, "Sweep", {"Setting": setting, "Values": values, "Random trials": trials}, note):
        return
    name = setting.currentData()
    try:
        chosen = parse_values(name, values.text())
    except ValueError as error:
        desk.complain(error)
        return
    outlook, remark = desk.parameters.outlook, ""
    if name == "sequence" and (outlook.settings.batch or 0) >= outlook.constraints > 3:
        desk.parameters.set("batch", outlook.constraints // 4)
        remark = (
            "The batch size was set to a quarter of the constraints, since with all of them the order cannot matter"
        )
    desk.sweep(name, chosen, trials.value())
    if remark:
        desk.banner.tell(remark)


def parse_values(name: str, text: str) -> list[object]:
    words = [word for word in re.split(r"[,;\s]+", text.lower()) if word]
    if not 0 < len(words) <= _MOST_VALUES:
        raise ValueError(f"A sweep takes 1 to {_MOST_VALUES} values")
    if name == "sequence":
        return [PARAMETERS[name].check(word) for word in words]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        raise ValueError(f"The values must be numbers, as in 0.5, 1, 2, not {text!r}") from None
    return [PARAMETERS[name].check(number) for number in numbers]


def try_on_region(desk: PictureDesk) -> None:
    box, frame = desk.canvas.marked, desk.frame
    try:
        job = desk.plan()
    except ValueError as error:
        desk.complain(error)
        return
    if box:
        desk.tasks.start(
            "preview",
            lambda: preview.trial(job, frame, box),
            lambda patch: desk.canvas.show_patch((box, patch)),
            "Trying",
        )


def _suggestions(desk: Desk, name: str) -> list[str]:
    outlook = desk.parameters.outlook
    if name == "sequence":
        return ["cyclic", "random", "greedy"]
    if name == "batch":
        return [str(max(1, outlook.constraints // parts)) for parts in (4, 2, 1)]
    factors = (0.3, 1, 3) if name == "lam" else (0.25, 0.5, 1)
    return [f"{(getattr(outlook.settings, name) or 1) * factor:.2g}" for factor in factors]
