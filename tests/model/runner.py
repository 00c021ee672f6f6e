"""A run controller without threads, whose runs go on only when they are told to."""

from dataclasses import replace

import invariants

from kzengine.algorithms.run import finish


class Runner:
    """Does for an `Editor` what `RunController` and `Worker` do in the window."""

    def __init__(self, editor):
        self._editor = editor
        self._run = None
        self.active = None
        self.ended = set()
        self.late = []
        """The last states of runs that were undone while they were under way."""

    def start_next(self):
        """Drop the active run if it was undone, and start the next in the queue."""
        editor = self._editor
        if self.active and self.active not in editor.waiting:
            finish(self._run)
            self.late.append(self._state())
            self.active = None
        if self.active is None and editor.waiting:
            before = editor.document
            run = editor.begin(editor.waiting[0])
            invariants.controls_follow(before, editor.document)
            try:
                self._run, self.active = run.job.start(), run
            except ValueError as error:
                assert "nothing to restore it from" in str(error)
                editor.withdraw_waiting()

    def take_steps(self, count):
        for _ in range(count):
            self.start_next()
            if self.active:
                self._run.step()
                self._report()

    def finish(self):
        while self._editor.waiting:
            self.take_steps(1)

    def stop(self):
        self._run.cancel()
        self._run.step()
        self._report()
        self._editor.withdraw_waiting()

    def fail(self):
        self.active = None
        self._editor.withdraw_waiting()

    def _state(self):
        run = self._run
        return replace(
            self.active,
            iteration=run.iteration,
            history=list(run.history),
            method=run.method,
            info=run.info,
            resolved=run.resolved,
            answer=run.answer,
            answer_iteration=run.answer_iteration,
            stop_reason=run.stop_reason,
        )

    def _report(self):
        run = self._state()
        self._editor.snapshot_budget.keep(run.snapshots, run.iteration, run.answer)
        self._editor.report(run)
        if run.stop_reason:
            self.ended.add(run)
            self.active = None
