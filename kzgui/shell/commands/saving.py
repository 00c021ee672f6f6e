"""Saving and copying, and the question that keeps work from being lost."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings
from PySide6.QtGui import QGuiApplication

from kzengine.algorithms.run import Run
from kzengine.document.document import Document
from kzengine.document.project_file import SUFFIX, write_project
from kzengine.document.replay import in_floats
from kzengine.image.boxes import Box
from kzengine.io import masks
from kzengine.io.data import KINDS as DATA_KINDS
from kzengine.io.formats import FORMATS, format_of, paths_written
from kzengine.io.picture import Picture
from kzengine.io.psf import write_blur
from kzengine.io.writing import write
from kzengine.runtime.progress import checkpoint, report
from kzgui.model.commands import running
from kzgui.running.background import WorkThread
from kzgui.shell import dialogs
from kzgui.shell.pages import Pages
from kzgui.shell.recent import note_recent
from kzgui.widgets.canvas.display import to_qimage
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.workspace import PictureWorkspace

_KINDS = {kind.name: kind.suffixes for kind in FORMATS}
_FLOAT_KINDS = {
    f"{kind.name}, 32-bit float": kind.suffixes for kind in FORMATS if kind.bits is None
}
Then = Callable[[], Any]


class Saver:
    """Saves files in the background, and asks before unsaved work is closed."""

    def __init__(self, pages: Pages) -> None:
        self._pages = pages
        pages.save_wanted.connect(self.save_result)
        self._saves = 0
        self._after_saving: Then | None = None
        self._picture_saved: int | None = None
        """The revision whose picture was saved last."""
        self._project_declined: int | None = None
        """The revision of which the user chose to save only the picture before leaving."""

    def may_quit(self, retry: Then) -> bool:
        """Ask whether to stop the exports under way, and then go on as `may_leave`."""
        background = self._pages.background
        for name, thread in background.exports.items():
            question = f"{thread.label} has not finished. Stop it and quit?"
            answer = dialogs.ask(self._pages, question, ["Stop and Quit", "Cancel"])
            if answer == "Cancel":
                return False
            background.cancel(name)
        return self.may_leave(retry)

    def may_leave(self, retry: Then) -> bool:
        """Tell whether the open work may be closed now, and ask if it is unsaved.

        If it has to be saved first, this returns False, and `retry` is called after the
        save.
        """
        home = self._pages.home
        editor, name = home.editor, home.document.name
        saves = (f"save {number + 1}" for number in range(self._saves))
        if any(map(self._pages.background.get, saves)):
            self._after_saving = retry
            return False
        if (data := self._pages.data) and data.study.unsaved:
            question = f"Save the result for {data.study.name} first?"
            answer = dialogs.ask(
                self._pages, question, ["Save Result", "Discard", "Cancel"]
            )
            if answer == "Save Result":
                self.save_result(retry)
            return answer == "Discard"
        if not editor.unsaved or self._project_declined == editor.revision:
            self._project_declined = None
            return True
        question = f"Save the work on {name} first? A project also keeps its history."
        answers = ["Save Picture", "Save Project", "Discard", "Cancel"]
        if self._picture_saved == editor.revision:
            question = (
                f"The picture of {name} is saved, but not its other results "
                "and strokes. Keep those?"
            )
            answers.pop(0)
        answer = dialogs.ask(self._pages, question, answers)

        def leave_with_picture() -> None:
            self._project_declined = editor.revision
            retry()

        if answer == "Save Picture":
            self.save_picture(home, leave_with_picture)
        elif answer == "Save Project":
            self.save_project(home, retry)
        return answer == "Discard"

    def after_asking(self, leave: Then) -> None:
        """Call `leave` once the open work may be closed."""
        if self.may_leave(retry=lambda: self.after_asking(leave)):
            leave()

    def copy_picture(self, workspace: PictureWorkspace) -> None:
        def copy() -> None:
            picture = workspace.document.picture
            frames = slice(workspace.frame, workspace.frame + 1)
            frame = picture.crop(Box.whole(picture.size), frames)[0]
            image = to_qimage(frame, workspace.canvas.result_range)
            QGuiApplication.clipboard().setImage(image)

        workspace.when_settled(copy)

    def save_picture(
        self, workspace: PictureWorkspace, then: Then | None = None
    ) -> None:
        document = workspace.document
        answer = dialogs.file_and_kind_to_save(
            self._pages,
            "Save the Picture",
            _picture_name(document),
            _KINDS | _FLOAT_KINDS,
        )
        if answer is None:
            return
        path, kind = answer
        taken = [
            one
            for one in paths_written(path, document.frames)
            if one != path and one.exists()
        ]
        if taken and not dialogs.confirm(
            self._pages, f"{taken[0].name} exists already. Replace the series?"
        ):
            return

        quality = _jpeg_quality(self._pages) if format_of(path).name == "JPEG" else 95
        if quality is None:
            return

        def save() -> None:
            editor = workspace.editor
            shown, revision = editor.document, editor.revision

            def saved() -> None:
                if workspace is self._pages.home:
                    self._picture_saved = revision
                    if shown.picture_holds_all:
                        editor.mark_saved(revision)

            def work() -> list[str]:
                as_floats = kind in _FLOAT_KINDS
                picture = _in_floats(shown) if as_floats else shown.to_save()
                return write(path, picture, quality=quality)

            self.save(path, work, saved, then)

        workspace.when_settled(save)

    def save_result(self, then: Then | None = None) -> None:
        """Save the completed table or the solution that is in view."""
        workspace = self._pages.data
        assert workspace is not None
        study, x = workspace.study, workspace.study.x
        if x is None:
            self._pages.notice.tell(
                "There is no result in view. Run it, or choose a run"
            )
            return
        kinds = {
            kind: suffixes
            for kind, suffixes in DATA_KINDS.items()
            if x.ndim < 3 or kind in ("NumPy", "MATLAB")
        }
        path = dialogs.file_to_save(
            self._pages, "Save the Result", study.result_name, kinds
        )
        if path:
            self.save(path, study.saving(path, x), study.mark_saved, then)

    def save_project(
        self, workspace: PictureWorkspace, then: Then | None = None
    ) -> None:
        path = dialogs.file_to_save(
            self._pages,
            "Save the Project",
            _stem(workspace.document) + SUFFIX,
            {"Project": [SUFFIX]},
        )
        if path is None:
            return

        def save() -> None:
            editor = workspace.editor
            shown, revision = editor.document, editor.revision

            def saved() -> None:
                note_recent(path)
                if workspace is self._pages.home:
                    editor.mark_saved(revision)

            def work() -> None:
                write_project(path, running.for_saving(shown))

            self.save(path, work, saved, then)

        workspace.when_settled(save)

    def save_mask(self, workspace: PictureWorkspace) -> None:
        """Save the strokes, or without any the mask of the edit in view."""
        document = workspace.document
        job = document.shown_job
        mask = document.draft.marks.dense()
        if job and job.mask and document.shows_repair:
            mask = job.mask.over(Box.whole(document.size))
        name = f"{_stem(document)}-mask{'.png' if len(mask) == 1 else '.tif'}"
        if path := dialogs.file_to_save(
            self._pages, "Save the Mask", name, {k: _KINDS[k] for k in ("PNG", "TIFF")}
        ):
            self.save(path, lambda: masks.write_mask(path, mask))

    def save_kernel(self, workspace: PictureWorkspace) -> None:
        blur = workspace.document.draft.blur
        assert blur is not None
        kinds = {name: _KINDS[name] for name in ("NumPy", "MATLAB", "PNG", "TIFF")} | {
            "Table": (".csv", ".txt")
        }
        if path := dialogs.file_to_save(
            self._pages, "Save the Kernel", "kernel.npy", kinds
        ):
            self.save(path, lambda: write_blur(path, blur))

    def save(
        self,
        path: Path,
        work: Callable[[], list[str] | None],
        saved: Then | None = None,
        then: Then | None = None,
        is_export: bool = False,
    ) -> WorkThread:
        """Run `work` in the background, and show the notes that it returns.

        On success call `saved`, and then `then`, unless the user has asked for
        something else meanwhile.
        """
        banner = self._pages.notice

        def done(notes: list[str] | None) -> None:
            if saved:
                saved()
            banner.tell(
                " ".join([f"Saved {path.name}.", *(notes or [])]), brief=not notes
            )
            if after := self._after_saving:
                self._after_saving = None
                after()

        def failed(error: Exception) -> None:
            self._after_saving = None
            banner.show_error(error)

        self._saves += 1
        self._after_saving = then
        return self._pages.background.start(
            f"save {self._saves}", work, done, f"Saving {path.name}", failed, is_export
        )


def _jpeg_quality(parent: Pages) -> int | None:
    """Ask for a JPEG's quality. None means cancelled."""
    usual = QSettings().value("quality", 95, int)
    slider = BoundedSlider("Quality", 1, 100, usual, whole=True, log=False)  # type: ignore[arg-type]
    if not dialogs.form(
        parent,
        "Save as JPEG",
        {"Quality": slider},
        "Lower gives a smaller file, and loses detail.",
    ):
        return None
    slider.commit()
    QSettings().setValue("quality", round(slider.value))
    return round(slider.value)


def _picture_name(document: Document) -> str:
    """Suggest a name for the result, in the original's format if that can be written."""
    dtype = document.original.pixels.dtype.name
    fits_png = document.frames == 1 and dtype in ("uint8", "uint16")
    known = (suffix for suffixes in _KINDS.values() for suffix in suffixes)
    own = filter(document.name.lower().endswith, known)
    return f"{_stem(document)}-restored{next(own, '.png' if fits_png else '.tif')}"


def _in_floats(document: Document) -> Picture:
    """Return the shown picture as float32, for which its last run is repeated."""

    def drive(run: Run) -> None:
        while run.stop_reason is None:
            run.step()
            report("Restoring it as floats", run.iteration / max(1, run.planned_steps))

    pixels = in_floats(running.for_saving(document), drive)
    checkpoint()
    return document.framing.as_picture(document.original, pixels)


def _stem(document: Document) -> str:
    return Path(document.name.removesuffix(".gz")).stem
