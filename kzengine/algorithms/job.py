"""A run that has been asked for, as data."""

from dataclasses import replace
from typing import Any, Protocol

from kzengine.algorithms.run import Run
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings


class Job(Protocol):
    """A frozen dataclass that can start a run, as often as is wanted."""

    @property
    def settings(self) -> Settings: ...

    @property
    def reference(self) -> Array | None: ...

    def start(self) -> Run: ...


def with_settings(job: Any, **changes: Any) -> Any:
    """Return the same kind of job, with these settings changed."""
    return replace(job, settings=replace(job.settings, **changes))
