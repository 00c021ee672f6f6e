"""Process a Folder: repeating the picture's edits on every picture of a folder."""

import html
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressDialog

from kzengine.document import folder
from kzengine.document.document import Document
from kzengine.document.job import EditJob
from kzengine.io.reading import pictures_in
from kzgui.model.commands.running import with_scrubbed_as_run
from kzgui.model.run_text import describe
from kzgui.running.background import WorkThread
from kzgui.shell import dialogs
from kzgui.shell.pages import Pages
from kzgui.widgets.controls import label
from kzgui.workspaces.picture.workspace import PictureWorkspace

_TITLE = "Process a Folder"
_MOST_LISTED = 25


def process_folder(pages: Pages, workspace: PictureWorkspace) -> None:
    workspace.when_settled(lambda: _choose_folders(pages, workspace.document))


def _choose_folders(pages: Pages, document: Document) -> None:
    """Ask for the two folders, and for confirmation of the steps."""
    jobs, steps, left_out = _steps(document)
    if not jobs:
        pages.notice.tell(
            "First deblur, denoise, or find and repair the dust. Strokes and regions "
            "belong to one picture"
        )
        return
    source = dialogs.folder_to_open(pages, "The Pictures to Process")
    target = source and dialogs.folder_to_open(pages, "The Folder for the Results")
    if not source or not target:
        return

    def confirm(sources: list[Path]) -> None:
        if not sources:
            pages.notice.tell(f"{source} holds no pictures", problem=True)
            return
        texts = {
            "From": f"{_pictures(len(sources))} in {source}",
            "To": f"{target}, where no file is replaced",
            "Steps": "\n".join(steps),
            "Left out": left_out and f"{left_out} (of this picture alone)",
        }
        fields = {name: label(text, wrap=True) for name, text in texts.items() if text}
        if dialogs.form(pages, _TITLE, dict(fields)):
            _start(pages, sources, target, jobs)

    pages.background.start("folder", lambda: pictures_in(source), confirm, "Looking")


def _steps(document: Document) -> tuple[list[EditJob], list[str], str]:
    """Return the jobs to repeat, a line on each, and the names of the other edits."""
    document = with_scrubbed_as_run(document)
    jobs: list[EditJob] = []
    steps = []
    left_out = []
    for edit in document.edits[: document.view.position]:
        job = document.shown_job if edit is document.edit else edit.job
        how = job and folder.how_repeated(job)
        if not job or not how:
            left_out.append(edit.name)
            continue
        given = job.settings.given().items()
        settings = [
            describe(*item) for item in given if item[0] not in ("alpha", "nodata")
        ]
        jobs.append(folder.unrotated(job, edit.framing.quarters))
        method = ", ".join([job.preset, *settings])
        steps.append(f"{len(jobs)}. {job.task.title} ({method}): {how}")
    return jobs, steps, ", ".join(dict.fromkeys(left_out))


def _start(
    pages: Pages, sources: list[Path], target: Path, jobs: list[EditJob]
) -> None:
    """Process the pictures in the background, with a progress dialog that can stop it."""
    log = folder.Log()
    thread = pages.background.start(
        "folder",
        lambda: folder.process(sources, target, jobs, log),
        label="Processing the folder",
        is_export=True,
    )
    progress = QProgressDialog("", "Stop", 0, len(sources), pages)
    progress.setWindowTitle(_TITLE)
    progress.setLabel(text := label())
    progress.canceled.connect(thread.token.cancel)

    def refresh() -> None:
        done = min(log.done, len(sources) - 1)
        text.setText(f"{sources[done].name}, {done + 1} of {len(sources)}")
        progress.setValue(done)

    def end() -> None:
        timer.stop()
        progress.hide()
        progress.deleteLater()
        _report(pages, thread, log, target, len(sources))

    timer = QTimer(progress, interval=200)
    timer.timeout.connect(refresh)
    timer.start()
    refresh()
    progress.show()
    thread.on_end = end


def _report(
    pages: Pages, thread: WorkThread, log: folder.Log, target: Path, count: int
) -> None:
    """Report how many pictures were saved, and list the failures and notes."""
    # An error is reported like any other, and after quitting there is no window.
    if thread.error is not None or not pages.isVisible():
        return
    ending = f"Saved {_pictures(log.saved)} in {target}."
    if log.done < count:
        ending = f"Stopped. {ending}"
    lines = [*log.failures, *dict.fromkeys(log.notes)]
    if not lines:
        pages.notice.tell(ending)
        return
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"… and {len(lines) - _MOST_LISTED} more"]
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
    heading = html.escape(f"{ending} {len(log.failures)} failed.")
    dialogs.inform(pages, _TITLE, f"<p>{heading}</p><ul>{items}</ul>")


def _pictures(count: int) -> str:
    return "1 picture" if count == 1 else f"{count:,} pictures"
