"""Computing a document's picture again from its original."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kzengine.algorithms.run import Run, finish
from kzengine.algorithms.stopping import StopReason
from kzengine.document.document import Document
from kzengine.document.framing import Framing
from kzengine.document.patches import LayeredImage, Patch
from kzengine.document.run_state import EditRun
from kzengine.image import channels
from kzengine.image.image import with_type
from kzengine.runtime.arrays import Array

Drive = Callable[[Run], object]
"""Steps a run to its end, perhaps showing its progress."""


def replay(document: Document, drive: Drive = finish) -> Array:
    """Compute the shown picture again, edit by edit."""
    picture = LayeredImage(document.original.pixels)
    framing = Framing.whole(document.original)
    for index, edit in enumerate(document.edits[: document.view.position]):
        if (state := _run_in_view(document, index)) is None:
            picture = edit.after(picture, framing)
        else:
            job = (
                state.job
                if state.has_own_input
                else replace(state.job, picture=picture)
            )
            answer = _repeat(state, job.start(), drive)
            picture = job.picture.with_patch(Patch(job.box, answer))
        framing = edit.framing
    return picture.flatten()


def in_floats(document: Document, drive: Drive = finish) -> Array:
    """Return the shown picture as float32.

    If it holds integers, its last run is repeated without rounding or clipping.
    """
    shown = document.pixels
    has_alpha = channels.has_alpha(shown, document.original.alpha)
    floats = with_type(shown, np.dtype(np.float32), has_alpha)
    edits = enumerate(document.edits[: document.view.position])
    last = max((at for at, edit in edits if edit.runs or edit.patch), default=None)
    state = None if last is None else _run_in_view(document, last)
    if shown.dtype.kind not in "iu" or last is None or state is None:
        return floats
    exact = state.job.picture.flatten().astype(np.float32)
    exact[state.job.box.index] = _repeat(state, state.job.start(exact.dtype), drive)
    framed = document.edits[last].framing.reframed(
        LayeredImage(exact), document.framing
    )
    colours = np.s_[..., : shown.shape[3] - has_alpha]
    floats[colours] = framed.flatten()[colours]
    return floats


def _run_in_view(document: Document, index: int) -> EditRun | None:
    """Return the run of an edit on which the shown picture rests."""
    if index == document.view.position - 1:
        return document.view.scrubbed or document.shown
    return document.edits[index].chosen


def _repeat(state: EditRun, run: Run, drive: Drive) -> Array:
    """Take a new run as far as an earlier one came, and return its answer."""
    if state.stop_reason is StopReason.STOPPED:
        run.step(state.iteration)
    else:
        drive(run)
    return run.answer
