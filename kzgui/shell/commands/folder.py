"""Process a Folder."""

import html

from kzengine.edits import folder
from kzengine.files.reading import pictures_in
from kzgui.shell import dialogs
from kzgui.shell.pages import Pages
from kzgui.workspaces.picture.workspace import PictureWorkspace

_MOST_LISTED = 25


def process_folder(pages: Pages, workspace: PictureWorkspace) -> None:
    document = workspace.document
    jobs = [
        edit.job
        for edit in document.edits[: document.position]
        if edit.job and folder.is_automatic(edit.job)
    ]
    if not jobs:
        pages.notice.tell(
            "First deblur, denoise, or find and repair the dust. Strokes and regions "
            "belong to one picture"
        )
        return
    steps = ", ".join(job.task.title for job in jobs)
    source = dialogs.folder_to_open(pages, f"The Pictures to Process ({steps})")
    target = source and dialogs.folder_to_open(pages, "The Folder for the Results")
    if not source or not target:
        return
    log = folder.Log()
    thread = pages.background.start(
        "folder",
        lambda: folder.process(pictures_in(source), target, jobs, log),
        label="Processing the folder",
    )

    def tell() -> None:
        ending = (
            "Stopped. " * thread.token.cancelled
            + f"Saved {log.saved} picture{'s' * (log.saved != 1)} in {target}."
        )
        lines = [*log.failures, *dict.fromkeys(log.notes)]
        if thread.error is None and lines:
            more = [f"… and {len(lines) - _MOST_LISTED} more"] * (
                len(lines) > _MOST_LISTED
            )
            items = "".join(
                f"<li>{html.escape(line)}</li>"
                for line in (*lines[:_MOST_LISTED], *more)
            )
            heading = f"{ending} {len(log.failures)} failed."
            dialogs.inform(
                pages,
                "Process a Folder",
                f"<p>{html.escape(heading)}</p><ul>{items}</ul>",
            )
        elif thread.error is None:
            pages.notice.tell(ending)

    pages.background.when_ended(thread, tell)
