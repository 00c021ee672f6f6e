"""Every command in any order, with runs that end late, fail, or are stopped.

`KZ_MINUTES=60 scripts/test -k any_order` goes on for an hour, from fresh seeds.
"""

import copy
import os
import tempfile
import time
from dataclasses import replace
from functools import wraps
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from numpy.testing import assert_array_equal
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.edits.project import Project
from kzengine.edits.project_file import read_project, write_project
from kzengine.settings import Settings
from kzengine.solver.plans import finish, with_settings
from kzengine.tasks.inpaint.guides import Advice, Guide
from kzengine.tasks.registry import TASKS
from kzgui.model import projects, shapes
from kzgui.model.commands import changing, choosing, painting, running, viewing
from kzgui.model.document import Method
from kzgui.model.editor import Editor
from kzgui.model.events import Event
from kzgui.model.runs import Run

SCENE = data.camera()[100:136, 200:244, None]
shares = st.sampled_from([0, 0.2, 0.4, 0.5, 0.7, 1])
places = st.tuples(shares, shares)
picks = st.integers(0, 5)
REFUSALS = ("Wait for", "Paint over", "There is no paint", "Choose the blur")
SETTINGS = [
    Settings(max_iter=3),
    Settings(max_iter=4, lam=3),
    Settings(max_iter=3, seed=2, sequence="random", batch=20),
    Settings(max_iter=6, stepsize=300),  # diverges
]


def step(*, needs=lambda self: True, moves_controls=False, **strategies):
    """Make a rule, after which the next run begins and all promises are checked."""

    def decorate(command):
        @wraps(command)
        def checked(self, **drawn):
            before = self.document
            try:
                command(self, **drawn)
            except ValueError as error:
                if not str(error).startswith(REFUSALS):
                    raise
                self.editor.end_gesture()
                assert self.document.edits is before.edits
            self.check_controls(before, moves_controls)
            self.take_turns()
            self.check_saving()
            self.check_undo_and_redo()

        return precondition(needs)(rule(**strategies)(checked))

    return decorate


def is_running(machine):
    return machine.active is not None


def described(document):
    """Return all that a user can see of a document, as something to compare."""
    draft, view = document.draft, document.view
    edits = [
        (edit.name, edit.chosen, [(run, run.stop_reason) for run in edit.runs])
        for edit in document.edits
    ]
    arrays = document.pixels, draft.marks.dense(), document.before.flatten()
    choices = draft.method, draft.blur, draft.region, draft.guides, draft.dust
    return edits, [(a.shape, a.tobytes()) for a in arrays], choices, vars(view)


class Editing(RuleBasedStateMachine):
    """It stands in for the run controller, and lets the runs end when it likes."""

    @initialize(frames=st.sampled_from([1, 1, 2]))
    def open(self, frames):
        self.folder = tempfile.TemporaryDirectory()
        self.original = np.stack([SCENE, SCENE[::-1]][:frames])
        self.original.flags.writeable = False
        self.editor = Editor()
        self.editor.open(Project(kz.Picture(self.original), settings=SETTINGS[0]))
        self.active = self.stepper = self.replayed = None
        self.late = []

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
            self.editor.submit([Run(self.editor.plan())])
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
        levels = np.random.default_rng(seed).integers(0, 256, shape, np.uint8)
        self.editor.do("Find Dust", painting.mark_dust, levels, sensitivity)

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
        guide = Guide(Advice.AVOID, (self.point(start), self.point(end)), 3)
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
    def turn(self, quarters):
        before = self.document
        self.editor.do("Rotate", changing.turn, quarters)
        for old, new in (
            (before.pixels, self.document.pixels),
            (before.draft.marks.dense().any(0)[None], self.any_marks()[None]),
        ):
            assert_array_equal(new, np.rot90(old, quarters, (1, 2)))

    def any_marks(self):
        return self.document.draft.marks.dense().any(axis=0)

    @step(moves_controls=True)
    def spoil(self):
        self.editor.do("Spoil", changing.spoil, "Spoil", self.document.pixels // 2 + 9)

    # Runs

    @step(lams=st.sampled_from([(), (), (0.5, 2)]))
    def restore(self, lams):
        plan = self.editor.plan()
        plans = [with_settings(plan, lam=lam) for lam in lams] or [plan]
        self.editor.submit([Run(one) for one in plans])

    @step(needs=is_running)
    def advance(self):
        self.stepper.step()
        self.report()

    @step(needs=is_running, all_that_wait=st.booleans())
    def finish(self, all_that_wait):
        while self.active:
            finish(self.stepper)
            self.report()
            if not all_that_wait:
                break
            self.take_turns()

    @step(needs=is_running)
    def stop(self):
        self.stepper.cancel()
        self.stepper.step()
        self.report()
        self.editor.withdraw_waiting()

    @step(needs=is_running)
    def fail(self):
        self.active = None
        self.editor.withdraw_waiting()

    @step(needs=lambda self: self.late)
    def end_late(self):
        run = self.late.pop()
        is_gone = run not in self.editor.all_runs
        before = described(self.document)
        self.editor.report(run)
        assert not is_gone or described(self.document) == before

    def state(self):
        stepper = self.stepper
        return replace(
            self.active,
            iteration=stepper.iteration,
            history=list(stepper.history),
            resolved=stepper.resolved,
            answer=stepper.answer,
            answer_iteration=stepper.answer_iteration,
            stop_reason=stepper.stop_reason,
        )

    def report(self):
        run = self.state()
        self.editor.snapshot_budget.keep(run.snapshots, run.iteration, run.answer)
        self.editor.report(run)
        self.active = None if run.stop_reason else self.active

    def take_turns(self):
        if self.active and self.active not in self.editor.waiting:
            finish(self.stepper)
            self.late.append(self.state())
            self.active = None
        if self.active is None and self.editor.waiting:
            before = self.document
            run = self.editor.begin(self.editor.waiting[0])
            self.check_controls(before, may_move=run == before.shown)
            try:
                self.stepper, self.active = run.plan.start(), run
            except ValueError as error:
                assert "nothing to restore it from" in str(error)
                self.editor.withdraw_waiting()

    # The history and the view

    @step(moves_controls=True, pick=picks)
    def go_to(self, pick):
        self.editor.choose(viewing.go_to, pick % (len(self.document.edits) + 1))
        self.assert_controls_are_the_runs()

    @step(
        needs=lambda self: self.editor.runs,
        moves_controls=True,
        first=picks,
        last=picks,
    )
    def select(self, first, last):
        runs = self.editor.runs
        self.editor.select([*dict.fromkeys(runs[n % len(runs)] for n in (first, last))])
        self.assert_controls_are_the_runs()

    @step(needs=lambda self: self.editor.runs, moment=picks)
    def scrub(self, moment):
        self.editor.scrub(moment)

    @step(needs=lambda self: self.editor.runs, pick=picks)
    def remove(self, pick):
        runs = self.editor.runs
        self.editor.remove(
            [runs[pick % len(runs)]]
        ) if pick else self.editor.clear_runs()

    @step(mode=st.sampled_from(["before", "split", "after"]))
    def compare(self, mode):
        self.editor.choose(viewing.set_mode, mode)
        self.editor.choose(viewing.switch_before)
        self.editor.hide(self.editor.selected)

    @step(needs=lambda self: self.editor.undo_label, moves_controls=True)
    def undo(self):
        self.editor.undo()

    @step(needs=lambda self: self.editor.redo_label, moves_controls=None)
    def redo(self):
        self.editor.redo()

    # The promises

    def assert_controls_are_the_runs(self):
        if run := self.document.shown:
            draft = self.document.draft
            assert (draft.method, draft.region) == (
                Method.of(run.plan),
                run.plan.region,
            )
            assert run.plan.blur in (None, draft.blur)

    def check_controls(self, before, may_move):
        """The controls go with the run that comes into view, and else stay as they are.

        Redo, for which `may_move` is None, gives back just what was there.
        """
        document = self.document
        if document.shown == before.shown:
            old, new = (replace(one.settings, seed=None) for one in (before, document))
            assert may_move is not False or old == new or before.view.previewing
        elif may_move is not None:
            assert not document.has_untried_settings

    def check_saving(self):
        folder = Path(self.folder.name)
        kz.write(folder / "picture.npy", self.document.to_save())
        assert_array_equal(kz.read(folder / "picture.npy").pixels, self.document.pixels)
        assert self.document.before.shape == self.document.picture.shape
        write_project(folder / "work.kzproj", projects.as_project(self.document))
        project = read_project(folder / "work.kzproj")
        reopened = projects.as_document(project)
        # A run that has not ended is saved as the paint that it would give back.
        kept = running.with_still_as_run(self.document)
        kept = running.withdraw(kept, kept.waiting)
        assert self.document.waiting or np.array_equal(
            kept.pixels, self.document.pixels
        )
        assert_array_equal(reopened.pixels, kept.pixels)
        assert_array_equal(reopened.original.pixels, self.original)
        assert_array_equal(reopened.reference, kept.reference)
        assert not (reopened.draft.marks.dense() != kept.draft.marks.dense()).any()
        assert [len(edit.runs) for edit in reopened.edits] == [
            len(edit.runs) for edit in kept.edits
        ]
        for count in range(len(kept.edits) + 1):
            pictures = (one.picture_after(count).flatten() for one in (reopened, kept))
            assert_array_equal(*pictures)
        if not kept.picture.same_as(self.replayed):
            assert_array_equal(project.replay(), kept.pixels)
            self.replayed = kept.picture

    def check_undo_and_redo(self):
        editor = copy.copy(self.editor)
        editor.changed = Event()
        editor._undo = copy.copy(editor._undo)
        editor._undo.done = list(editor._undo.done)
        editor._undo.undone = list(editor._undo.undone)
        steps = 0
        while editor.undo_label:
            editor.undo()
            steps += 1
        assert not editor.document.edits and not editor.document.draft.marks
        for _ in range(steps):
            editor.redo()
        assert described(editor.document) == described(self.document)

    def teardown(self):
        self.folder.cleanup()


def test_the_document_keeps_its_promises_in_any_order():
    minutes = float(os.environ.get("KZ_MINUTES", 0))
    end = time.monotonic() + 60 * minutes
    how = settings(
        max_examples=120,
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
