"""One entry of the History list."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from kzengine.document.framing import Framing
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.document.run_state import EditRun


@dataclass(frozen=True, eq=False)
class Edit:
    """Runs on one input, of which one is chosen; or a change that needs no run."""

    framing: Framing
    """That of the picture that it leaves."""
    runs: tuple[EditRun, ...] = ()
    chosen_key: object = None
    title: str = ""
    """What a change without runs is called."""
    made: LayeredImage | None = None
    """The picture that such a change leaves."""
    patch: Patch | None = None
    """Its new pixels. Without any, it crops or rotates."""

    @property
    def chosen(self) -> EditRun | None:
        """The run whose result later edits start from."""
        return self.run(self.chosen_key)

    def run(self, key: object) -> EditRun | None:
        return next((run for run in self.runs if run.key is key), None)

    @property
    def result(self) -> LayeredImage | None:
        """The picture that it leaves, or None until a run has begun."""
        return self.chosen.picture() if self.chosen else self.made

    @property
    def job(self) -> EditJob | None:
        """That of the chosen run."""
        return self.chosen.job if self.chosen else None

    def after(self, picture: LayeredImage, framing: Framing) -> LayeredImage:
        """Return what a change without runs makes of a picture in this framing."""
        if self.patch:
            return picture.with_patch(self.patch)
        return framing.reframed(picture, self.framing)

    @property
    def name(self) -> str:
        if (job := self.job) is None:
            return self.title
        return f"{job.task.title} a region" if job.region else job.task.title

    def with_run(self, run: EditRun) -> "Edit":
        """Return it with a newer state of one of its runs."""
        return replace(
            self, runs=tuple(run if run == old else old for old in self.runs)
        )

    def without(self, removed: Collection[EditRun]) -> "Edit | None":
        """Return it without these runs, or None if that leaves nothing of it."""
        runs = tuple(run for run in self.runs if run not in removed)
        if len(runs) == len(self.runs):
            return self
        if not runs:
            return None
        ended = [run for run in runs if run.stop_reason]
        chosen = self.chosen if self.chosen in runs else (ended or runs)[-1]
        return replace(self, runs=runs, chosen_key=chosen and chosen.key)
