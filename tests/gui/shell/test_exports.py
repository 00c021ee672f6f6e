"""Exporting the plots, the curves and an animation."""

import csv
import sys
from xml.etree import ElementTree

import kzengine as kz
from kzengine.document.run_state import RunState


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


def test_a_video_that_cannot_be_written_is_not_drawn_first(painted, monkeypatch):
    painted.restore()
    monkeypatch.setitem(sys.modules, "av", None)
    painted.choose("run.mp4")
    painted.window.menus.actions["Export Animation"].trigger()
    assert "need the package av" in painted.message
