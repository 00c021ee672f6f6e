"""The reasons why a command may be unable to act."""

from collections.abc import Callable
from typing import Any

from kzengine.restoration.task import Input

Need = tuple[Callable[[Any], Any], str]
"""A test of the workspace in sight, and what to say when it fails."""
WORKSPACE: Need = (
    lambda workspace: workspace,
    "Open a picture, data or a lesson first",
)
PICTURE: Need = (
    lambda workspace: workspace and workspace.as_picture,
    "Open a picture first",
)
EDITED: Need = (lambda workspace: workspace.document.view.position, "Restore first")
IDLE: Need = (lambda workspace: not workspace.busy, "Wait for the run, or stop it")
NOT_PAUSED: Need = (
    lambda workspace: not workspace.controller.paused,
    "Resume the run, or stop it",
)
RUNNING: Need = (lambda workspace: workspace.controller.active, "Nothing is running")
RUN: Need = (
    lambda workspace: workspace.study.shown and workspace.study.shown.stop_reason,
    "Finish a run first",
)
SEVERAL_RUNS: Need = (
    lambda workspace: len(workspace.study.runs) > 1,
    "There is only one run, or none",
)
MASKING: Need = (
    lambda workspace: workspace.document.task.input is Input.MASK,
    "Masks belong to the Repair tab",
)
BLUR: Need = (
    lambda workspace: workspace.document.draft.blur is not None,
    "Choose a blur first",
)
CAN_UNDO: Need = (lambda workspace: workspace.editor.undo_label, "Nothing to undo")
CAN_REDO: Need = (lambda workspace: workspace.editor.redo_label, "Nothing to redo")
COMPARABLE: Need = (lambda workspace: workspace.can_compare, "Restore first")
REGION: Need = (
    lambda workspace: workspace.document.draft.region,
    "Mark a region first, with the M tool",
)
