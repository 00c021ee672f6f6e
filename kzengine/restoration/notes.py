"""What a run on a picture reports: its notes, and the settings that it used."""

from collections.abc import Iterator, Sequence
from typing import Any

from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.settings import PARAMETERS, RANDOM_SEQUENCES, Settings


def ignored_settings(algorithm: ImageAlgorithm, asked: Settings) -> list[str]:
    """Return the names of the settings that were given, and that it cannot use."""
    return [name for name in algorithm.unused if getattr(asked, name)]


def notes_on(algorithm: ImageAlgorithm, asked: Settings) -> Iterator[str]:
    """Yield what was assumed for one part, and a note for each setting without effect."""
    yield from algorithm.problem.image.notes
    yield from algorithm.problem.notes
    yield from algorithm.notes
    for name in ignored_settings(algorithm, asked):
        label = PARAMETERS[name].label
        yield f"{label} was not used: {algorithm.title} has no such setting."
    constraints = algorithm.constraints
    if (asked.batch or 0) > constraints:
        yield f"Batch size is above the number of constraints, {constraints:,}."
    takes_all = (algorithm.settings.batch or 0) >= constraints
    if takes_all and asked.sequence in (*RANDOM_SEQUENCES, "greedy"):
        yield "Sequence has no effect, since each step uses all constraints."
    if asked.noise and algorithm.stops_at_noise and not algorithm.settings.tol:
        yield "Noise has no effect while Tolerance is 0: it only says when to stop."


def merged(notes_by_part: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the notes of all parts. One that not all parts share names its part."""
    for number, own in enumerate(notes_by_part, 1):
        for note in own:
            is_shared = all(note in others for others in notes_by_part)
            yield note if is_shared else f"Part {number}: {note}"


def differing(used: Sequence[dict[str, Any]]) -> list[str]:
    """Return the names of the settings for which chunks have used different values."""
    first, *others = used
    return [
        name
        for name in PARAMETERS
        if any(other.get(name) != first.get(name) for other in others)
    ]
