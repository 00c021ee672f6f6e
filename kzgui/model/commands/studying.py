"""Setting a photograph up for a study of the paper's own steps."""

import math
from dataclasses import replace

import numpy as np

from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.document.patches import Patch
from kzengine.image.boxes import Box
from kzengine.restoration.task import Input
from kzgui.model.commands import choosing

# Plain steps are many, so a run of seconds is one on few values.
_MOST_VALUES = 3 * 128**2
_LEAST_SIDE = 64


def use_convex(document: Document, in_view: Box) -> Document:
    """Take up `convex` with plain steps, for which all four controls matter.

    A batch size or sequence that was set is kept. If the work would be large, a region
    in the middle of the view is marked, or the nearest to it that holds damage.
    """
    before = document.settings
    document = choosing.set_preset(document, "convex")
    sequence = before.sequence or "cyclic"
    settings = replace(document.settings, batch=before.batch, sequence=sequence)
    document = choosing.set_settings(document, settings)
    mask = None
    if document.task.input is Input.MASK:
        job = document.shown_job
        mask = document.draft.marks.patch or (job.mask if job else None)
        if mask is None or planning.clipped(mask, document.draft.region) is None:
            return document
    frames, _, _, channels = document.picture.shape
    side = max(_LEAST_SIDE, math.isqrt(_MOST_VALUES // (frames * channels)))
    work = mask.box if mask else Box.whole(document.size)
    if document.draft.region or math.prod(work.size) <= 1.5 * side**2:
        return document
    centre = _nearest_damage(mask, in_view) if mask else in_view
    return choosing.set_region(document, centre.resized((side, side), document.size))


def _nearest_damage(mask: Patch, in_view: Box) -> Box:
    middle = np.add(in_view.corner, np.divide(in_view.size, 2))
    places = np.argwhere(mask.values.any(axis=0)) + mask.box.corner
    row, column = places[np.abs(places - middle).sum(axis=1).argmin()].tolist()
    return Box(slice(row, row + 1), slice(column, column + 1))
