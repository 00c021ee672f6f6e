"""Every command in any order, with runs that end late, fail, or are stopped.

`KZ_MINUTES=60 scripts/test -k any_order` goes on for an hour, from fresh seeds.
"""

import os
import tempfile
import time
from functools import partial

import invariants
import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    run_state_machine_as_test,
)
from invariants import step
from numpy.testing import assert_array_equal
from runner import Runner
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.document import Document, Method
from kzengine.document.run_state import RunState
from kzengine.restoration.inpaint.guides import Guide, GuideKind
from kzengine.settings import Settings
from kzengine.tasks.inpaint import INPAINT
from kzengine.tasks.registry import TASKS
from kzgui.model import shapes
from kzgui.model.commands import arranging, changing, choosing, painting, viewing
from kzgui.model.editor import Editor

SCENE = data.camera()[100:136, 200:244, None]
shares = st.sampled_from([0, 0.2, 0.4, 0.5, 0.7, 1])
places = st.tuples(shares, shares)
picks = st.integers(0, 5)
tasks = st.sampled_from(["inpaint", "denoise", "inpaint", "deblur"])
SETTINGS = [
    Settings(max_iter=3),
    Settings(max_iter=4, lam=3),
    Settings(max_iter=3, seed=2, sequence="random", batch=20),
    Settings(max_iter=6, stepsize=300),  # diverges
]


def is_running(machine):
    return machine.runner.active is not None


class Editing(RuleBasedStateMachine):
    """One rule for each thing that a user or a run can do to a document."""

    @initialize(frames=st.sampled_from([1, 1, 2]), history=st.lists(tasks, max_size=4))
    def open(self, frames, history):
        """Start with some history, since a short walk from nothing would meet little."""
        self.folder = tempfile.TemporaryDirectory()
        original = np.stack([SCENE, SCENE[::-1]][:frames])
        original.flags.writeable = False
        self.editor = Editor()
        self.editor.open(
            Document.new(
                kz.Picture(original), method=Method(INPAINT, settings=SETTINGS[0])
            )
        )
        self.runner = Runner(self.editor)
        self.replayed = None
        for number, task in enumerate(history):
            self.draft_edit(task, (number / 5, 0.3))
            self.submit_runs(sweep=True)
            self.runner.finish()

    @property
    def document(self):
        return self.editor.document

    def point(self, place):
        height, width = self.document.size
        return place[0] * width, place[1] * height

    def stroke(self, start, end):
        return shapes.stroke(self.point(start), self.point(end), 5, self.document.size)

    def box(self, start, end):
        return shapes.bounds([self.point(start), self.point(end)], self.document.size)

    # Painting

    @step(start=places, end=places, then=st.sampled_from(["heal", "end", "hold"]))
    def paint(self, start, end, then):
        for region in self.stroke(start, end):
            self.editor.paint(region, True)
        if then == "heal" and self.document.task.name == "inpaint":
            self.editor.submit([RunState(self.editor.next_job())])
        elif then == "end":
            self.editor.end_gesture()

    @step(start=places, end=places)
    def erase_paint(self, start, end):
        for region in self.stroke(start, end):
            self.editor.paint(region, False)
        self.editor.end_gesture()

    @step(start=places, end=places)
    def erase_repairs(self, start, end):
        stroke = painting.as_marks(self.document, self.stroke(start, end))
        before = self.document.pixels
        self.editor.do("Erase Repair", changing.erase_repairs, stroke.patch)
        spared = np.broadcast_to(~stroke.dense(), before.shape[:3])
        assert_array_equal(self.document.pixels[spared], before[spared])

    @step(operation=st.sampled_from([shapes.grown, np.logical_not, np.zeros_like]))
    def change_mask(self, operation):
        self.editor.do("Change Mask", painting.change_mask, operation)

    @step(seed=picks, sensitivity=st.sampled_from([0.02, 0.05]))
    def find_dust(self, seed, sensitivity):
        shape = self.document.picture.shape[:3]
        scores = np.random.default_rng(seed).integers(0, 256, shape, np.uint8)
        self.editor.do("Find Dust", painting.mark_dust, scores, sensitivity)

    @step(needs=lambda self: self.document.draft.dust, sensitivity=shares)
    def set_sensitivity(self, sensitivity):
        draft = self.document.draft
        self.editor.do("Sensitivity", painting.set_sensitivity, sensitivity / 10)
        changed = draft.marks.dense() != self.document.draft.marks.dense()
        assert not (changed & draft.dust.by_hand.dense()).any()

    @step(pick=picks, on_all=st.booleans())
    def show_frame(self, pick, on_all):
        self.editor.choose(viewing.show_frame, pick % self.document.frames)
        self.editor.choose(painting.paint_all_frames, on_all)

    # Choosing

    @step(moves_controls=True, task=st.sampled_from([*TASKS]))
    def set_task(self, task):
        self.editor.choose(choosing.set_task, TASKS[task])
        if self.document.settings.max_iter is None:  # which keeps the runs short
            self.editor.set_settings(SETTINGS[0])

    @step(moves_controls=True, pick=picks, tries=st.booleans())
    def set_settings(self, pick, tries):
        command = choosing.try_settings if tries else choosing.set_settings
        self.editor.choose(command, SETTINGS[pick % len(SETTINGS)])

    @step(moves_controls=True, pick=picks)
    def set_preset(self, pick):
        presets = [*self.document.task.presets]
        self.editor.choose(choosing.set_preset, presets[pick % len(presets)])
        self.editor.set_settings(self.document.settings.otherwise(max_iter=3))

    @step(moves_controls=True)
    def go_to_study(self):
        self.editor.choose(arranging.for_study)
        self.editor.set_settings(self.document.settings.otherwise(max_iter=3))

    @step(moves_controls=True)
    def go_to_simple(self):
        self.editor.choose(arranging.for_simple)

    @step(is_on=st.booleans())
    def take_hidden_as_truth(self, is_on):
        self.editor.choose(painting.take_hidden_as_truth, is_on)

    @step(size=st.sampled_from([0, 1, 1.5]))
    def set_blur(self, size):
        blur = ParametricBlur("disk", size) if size else None
        view = self.document.view
        self.editor.do("Change Blur", choosing.adjust_blur, blur)
        assert self.document.task.name == "deblur" or self.document.view is view

    @step(start=places, end=places)
    def set_region(self, start, end):
        box = self.box(start, end)
        self.editor.choose(choosing.set_region, box if min(box.size) >= 8 else None)

    @step(start=places, end=places)
    def add_guide(self, start, end):
        guide = Guide(GuideKind.AVOID, (self.point(start), self.point(end)), 3)
        guides = (*self.document.draft.guides, guide)
        self.editor.do("Guide", choosing.set_guides, guides)

    # Edits without a run

    @step(start=places, end=places)
    def crop(self, start, end):
        box, before = self.box(start, end), self.document.pixels
        if min(box.size) >= 8:
            self.editor.do("Crop", changing.crop, box)
            assert_array_equal(self.document.pixels, before[:, *box])

    @step(quarters=st.sampled_from([1, -1]))
    def rotate(self, quarters):
        before = self.document
        self.editor.do("Rotate", changing.rotate, quarters)
        rotated = partial(np.rot90, k=quarters, axes=(1, 2))
        assert_array_equal(self.document.pixels, rotated(before.pixels))
        marks = self.document.draft.marks.dense()
        assert (marks == rotated(before.draft.marks.dense())).all()

    @step(moves_controls=True)
    def simulate_damage(self):
        self.editor.do(
            "Damage", changing.simulate_damage, "Damage", self.document.pixels // 2 + 9
        )

    # Runs

    @step(sweep=st.booleans())
    def restore(self, sweep):
        self.submit_runs(sweep)

    @step(moves_controls=True, task=tasks, place=places, sweep=st.booleans())
    def restore_anew(self, task, place, sweep):
        self.draft_edit(task, place)
        self.submit_runs(sweep)

    @step(moves_controls=True, first=places, second=places, waits=st.booleans())
    def heal_two_strokes_at_once(self, first, second, waits):
        self.editor.choose(choosing.set_region, None)
        for place in (first, second):
            self.draft_edit("inpaint", place)
            self.submit_runs(sweep=False)
        if waits:
            self.runner.finish()

    @step(needs=is_running, steps=st.integers(1, 7))
    def advance(self, steps):
        self.runner.take_steps(steps)

    @step(needs=is_running)
    def finish(self):
        self.runner.finish()

    @step(needs=is_running)
    def stop(self):
        self.runner.stop()

    @step(needs=is_running)
    def fail(self):
        self.runner.fail()

    @step(needs=lambda self: self.runner.late)
    def end_late(self):
        run = self.runner.late.pop()
        is_gone = run not in self.editor.all_runs
        before = invariants.described(self.document)
        self.editor.report(run)
        assert not is_gone or invariants.described(self.document) == before

    def draft_edit(self, task, place):
        self.editor.choose(choosing.set_task, TASKS[task])
        self.editor.set_settings(self.document.settings.otherwise(max_iter=3))
        if task == "inpaint":
            for region in self.stroke(place, (0.5, 0.5)):
                self.editor.paint(region, True)
        elif task == "deblur":
            self.editor.do(
                "Change Blur", choosing.set_blur, ParametricBlur("disk", 1.5)
            )

    def submit_runs(self, sweep):
        job = self.editor.next_job()
        plans = [job.with_settings(lam=lam) for lam in (0.3, 9)] if sweep else [job]
        self.editor.submit([RunState(one) for one in plans])

    # The history and the view

    @step(moves_controls=True, pick=picks)
    def go_to(self, pick):
        self.editor.choose(viewing.go_to, pick % (len(self.document.edits) + 1))
        invariants.controls_are_the_runs(self.document)

    @step(
        needs=lambda self: self.editor.runs,
        moves_controls=True,
        first=picks,
        last=picks,
    )
    def select(self, first, last):
        runs = self.editor.runs
        self.editor.select([*dict.fromkeys(runs[n % len(runs)] for n in (first, last))])
        invariants.controls_are_the_runs(self.document)

    @step(needs=lambda self: self.editor.runs, moment=picks)
    def scrub(self, moment):
        self.editor.scrub(moment)

    @step(
        needs=lambda self: self.document.edits,
        moves_controls=True,
        edit=picks,
        run=picks,
        moment=picks,
    )
    def look_closely(self, edit, run, moment):
        self.editor.choose(viewing.go_to, 1 + edit % len(self.document.edits))
        if runs := self.editor.runs:
            self.editor.select([runs[run % len(runs)]])
            self.editor.scrub(moment)

    @step(needs=lambda self: self.editor.runs, pick=picks)
    def remove(self, pick):
        runs = self.editor.runs
        if pick:
            self.editor.remove([runs[pick % len(runs)]])
        else:
            self.editor.clear_runs()

    @step(mode=st.sampled_from(["before", "split", "after"]))
    def compare(self, mode):
        self.editor.choose(viewing.set_mode, mode)
        self.editor.choose(viewing.switch_before)
        self.editor.hide(self.editor.selected)

    @step(needs=lambda self: self.editor.undo_label, moves_controls=True)
    def undo(self):
        self.editor.undo()

    @step(needs=lambda self: self.editor.redo_label, moves_controls=True)
    def redo(self):
        self.editor.redo()

    def teardown(self):
        self.folder.cleanup()


def test_the_document_keeps_its_invariants_in_any_order():
    minutes = float(os.environ.get("KZ_MINUTES", 0))
    end = time.monotonic() + 60 * minutes
    how = settings(
        max_examples=100 if minutes else 40,
        stateful_step_count=150 if minutes else 40,
        derandomize=not minutes,
        database=None,
        phases=[Phase.generate],  # shrinking a failure would take many minutes
        report_multiple_bugs=False,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Editing, settings=how)
    while time.monotonic() < end:
        run_state_machine_as_test(Editing, settings=how)
