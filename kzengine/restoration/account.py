"""What a run tells of itself: the settings that its pieces used, and its notes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from kzengine.image.scale import capacity
from kzengine.restoration.pieces import Part
from kzengine.restoration.preset import Setup
from kzengine.settings import PARAMETERS, RANDOM_SEQUENCES, Settings


class Account:
    def __init__(self, asked: Settings, parts: int) -> None:
        self._asked = asked
        self._parts = parts
        self._notes: list[list[str]] = []
        self._used: list[dict[str, Any]] = []
        self._ignored: list[str] = []
        self.too_narrow: np.dtype | None = None
        """The result's type, if its peaks need more than that holds."""

    @property
    def parts_begun(self) -> int:
        return len(self._notes)

    def begin(self, part: Part) -> None:
        setup = part.setup
        self._ignored = [name for name in setup.unused if getattr(self._asked, name)]
        notes = [*part.problem.source.notes, *part.problem.notes, *setup.notes]
        notes += [
            f"{PARAMETERS[name].label} was not used: {setup.method} has no such setting."
            for name in self._ignored
        ]
        self._notes.append([*notes, *_without_effect(self._asked, setup)])

    def add_settings(self, used: Settings) -> None:
        self._used.append(replace(used, **dict.fromkeys(self._ignored)).given())

    @property
    def differing(self) -> list[str]:
        """The settings for which the pieces have used different values."""
        first, *others = self._used
        return [
            name
            for name in PARAMETERS
            if any(other.get(name) != first.get(name) for other in others)
        ]

    def settings(self) -> Settings:
        """Return settings that repeat the run: where pieces differ, those asked for."""
        asked = {name: getattr(self._asked, name) for name in self.differing}
        return Settings(**self._used[0] | asked)

    def notes(self) -> tuple[str, ...]:
        notes = []
        for number, own in enumerate(self._notes, 1):
            for note in own:
                is_shared = all(note in others for others in self._notes)
                notes.append(note if is_shared else f"Part {number}: {note}")
        if self.too_narrow is not None:
            most = capacity(self.too_narrow)[1]
            notes.append(
                f"Its peaks are clipped at {most:,.0f}, the most that {self.too_narrow} holds. "
                "For their full height, save it as 32-bit float (in kz, --dtype float32)."
            )
        if self._parts > 1:
            labels = [PARAMETERS[name].label.lower() for name in self.differing]
            own_values = f", each with its own {', '.join(labels)}" if labels else ""
            parts = f"{self._parts} separate parts{own_values}"
            notes.insert(0, f"Its channels or volumes were restored as {parts}.")
        return tuple(dict.fromkeys(notes))


def _without_effect(asked: Settings, setup: Setup) -> Iterator[str]:
    """Yield a note for each setting that the picture, or another setting, overrules."""
    if (asked.batch or 0) > setup.constraints:
        yield f"Batch size is above the number of constraints, {setup.constraints:,}."
    takes_all = (setup.settings.batch or 0) >= setup.constraints
    if takes_all and asked.sequence in (*RANDOM_SEQUENCES, "greedy"):
        yield "Sequence has no effect, since each step uses all constraints."
    if asked.noise and setup.stops_at_noise and not setup.settings.tol:
        yield "Noise has no effect while Tolerance is 0: it only says when to stop."
