"""A run controller without threads, whose runs go on only when they are told to."""

from dataclasses import replace

import promises

from kzengine.algorithms.run import finish


class Runner:
    def __init__(self, editor):
        self._editor = editor
        self._stepper = None
        self.active = None
        self.ended = set()
        self.late = []
        """The last states of runs that were undone while they were under way."""

    def take_turns(self):
        editor = self._editor
        if self.active and self.active not in editor.waiting:
            finish(self._stepper)
            self.late.append(self._state())
            self.active = None
        if self.active is None and editor.waiting:
            before = editor.document
            run = editor.begin(editor.waiting[0])
            promises.controls_follow(before, editor.document)
            try:
                self._stepper, self.active = run.job.start(), run
            except ValueError as error:
                assert "nothing to restore it from" in str(error)
                editor.withdraw_waiting()

    def take_steps(self, count):
        for _ in range(count):
            self.take_turns()
            if self.active:
                self._stepper.step()
                self._report()

    def finish(self):
        while self._editor.waiting:
            self.take_steps(1)

    def stop(self):
        self._stepper.cancel()
        self._stepper.step()
        self._report()
        self._editor.withdraw_waiting()

    def fail(self):
        self.active = None
        self._editor.withdraw_waiting()

    def _state(self):
        stepper = self._stepper
        return replace(
            self.active,
            iteration=stepper.iteration,
            history=list(stepper.history),
            resolved=stepper.resolved,
            answer=stepper.answer,
            answer_iteration=stepper.answer_iteration,
            stop_reason=stepper.stop_reason,
        )

    def _report(self):
        run = self._state()
        self._editor.snapshot_budget.keep(run.snapshots, run.iteration, run.answer)
        self._editor.report(run)
        if run.stop_reason:
            self.ended.add(run)
            self.active = None
