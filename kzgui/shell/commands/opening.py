"""Opening pictures and projects, loading what goes with them, and recovering work after
a crash.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QTimer
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QLineEdit

from kzengine.blur.base import Blur
from kzengine.document.document import Document
from kzengine.document.project_file import SUFFIX, read_project
from kzengine.io import masks
from kzengine.io.picture import Ambiguous, Picture, Reading
from kzengine.io.psf import read_psf
from kzengine.io.reading import SUFFIXES, read
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR
from kzengine.tasks.inpaint import INPAINT
from kzgui.model import opening
from kzgui.model.commands import choosing, painting
from kzgui.model.samples import SAMPLES
from kzgui.running.recovery import Recovery
from kzgui.shell import dialogs
from kzgui.shell.commands.own_data import ONLY_DATA, DataOpener, is_table
from kzgui.shell.commands.saving import Saver
from kzgui.shell.pages import Pages
from kzgui.shell.recent import note_recent
from kzgui.widgets.canvas.display import from_qimage
from kzgui.workspaces.picture.workspace import PictureWorkspace


class Opener:
    """Opens files, samples and pasted data, after asking about any unsaved work.

    `for_study` is passed on to `Pages.show_document`.
    """

    def __init__(self, pages: Pages, saver: Saver) -> None:
        self._pages = pages
        self._after_asking = saver.after_asking
        self.data = DataOpener(pages, saver.after_asking)
        self.recovery = Recovery(pages.home.editor, pages.background, pages)
        self.recovery.failed.connect(self._warn_of_recovery)
        pages.start_page.open_wanted.connect(self.ask_to_open)
        pages.start_page.sample_wanted.connect(self.open_sample)
        pages.start_page.file_wanted.connect(lambda path: self.open([path], False))
        pages.kernel_wanted.connect(
            lambda: self.load_kernel(pages.picture_workspace or pages.home)
        )

    def ask_to_open(self, for_study: bool | None = None) -> None:
        if paths := dialogs.files_to_open(
            self._pages, "Open", [*SUFFIXES, SUFFIX, *ONLY_DATA]
        ):
            self.open(paths, for_study)

    def ask_for_folder(self) -> None:
        if folder := dialogs.folder_to_open(self._pages, "Open a Folder as Frames"):
            self.open([folder])

    def open(self, paths: list[Path], for_study: bool | None = None) -> None:
        if paths[0].name.lower().endswith(ONLY_DATA):
            self.data.open(paths)
        else:
            self._after_asking(lambda: self._load(paths, Reading(), for_study))

    def close(self) -> None:
        self._after_asking(self._pages.close_document)

    def open_sample(self, name: str, for_study: bool | None = None) -> None:
        pages = self._pages
        show = partial(pages.show_document, for_study=for_study)
        self._after_asking(
            lambda: pages.background.start("open", SAMPLES[name], show, "Opening")
        )

    def can_take(self, data: QMimeData) -> bool:
        """Tell whether dragged data holds a picture or local files."""
        return data.hasImage() or any(url.isLocalFile() for url in data.urls())

    def paste(self) -> None:
        # On some platforms an empty clipboard has no data object at all.
        self.take(QGuiApplication.clipboard().mimeData() or QMimeData())

    def take(self, data: QMimeData) -> None:
        """Open what was dropped or pasted.

        Any question is deferred until the drop has ended, or the program that it came
        from would hang.
        """
        pages = self._pages
        if paths := [
            Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()
        ]:
            QTimer.singleShot(0, pages, lambda: self.open(paths))
        # Text comes first, since a spreadsheet also offers its cells as a picture.
        elif is_table(data.text()):
            self.data.take_text(data.text())
        elif data.hasImage() and not (image := QImage(data.imageData())).isNull():
            document = opening.fresh(
                Picture(from_qimage(image)[None]), "pasted picture"
            )
            show = partial(pages.show_document, document)
            QTimer.singleShot(0, pages, lambda: self._after_asking(show))
        else:
            pages.notice.tell("The clipboard holds no picture and no table")

    def offer_recovery(self) -> None:
        """Offer to reopen the newest work that a crash left behind."""
        if orphan := self.recovery.orphan():
            remedy = (
                "Recover It",
                lambda: self._after_asking(lambda: self._recover(orphan)),
            )
            self._pages.notice.tell(
                "Unsaved work was left when the program last ended unexpectedly", remedy
            )
            self._pages.notice.declined = lambda: self._discard(orphan)

    def load_mask(self, workspace: PictureWorkspace) -> None:
        editor = workspace.editor

        def invert() -> None:
            inverse = ~editor.document.draft.marks.dense()
            editor.do("Invert Mask", painting.load_mask, inverse)

        def use(mask: Array) -> None:
            document = editor.document
            if problem := masks.mismatch(mask, document.picture.base):
                scalable = len(mask) in (1, document.frames)
                remedy = (
                    "Scale the Mask",
                    lambda: use(masks.scaled(mask, document.size)),
                )
                workspace.banner.tell(
                    problem, remedy if scalable else None, problem=True
                )
                return
            workspace.switch_task(INPAINT)
            editor.do("Load Mask", painting.load_mask, mask)
            if masks.looks_inverted(mask):
                workspace.banner.tell(
                    "The mask covers most of the picture. Is it the wrong way round?",
                    ("Invert It", invert),
                )

        if paths := dialogs.files_to_open(self._pages, "Load a Mask", SUFFIXES):
            workspace.background.start(
                "edit", lambda: masks.read_mask(paths[0]), use, "Loading the mask"
            )

    def load_kernel(self, workspace: PictureWorkspace) -> None:
        document = workspace.document
        picture = document.framing.as_picture(document.original, document.picture.base)

        def use(found: tuple[Blur, list[str]]) -> None:
            blur, notes = found
            workspace.switch_task(DEBLUR)
            workspace.editor.do("Change Blur", choosing.set_blur, blur)
            if notes:
                workspace.banner.tell(" ".join(notes))

        def attempt(path: Path, reading: Reading) -> None:
            failed = self._ambiguity_handler(
                reading, lambda chosen: attempt(path, chosen)
            )
            workspace.background.start(
                "edit",
                lambda: read_psf(path, picture, reading.variable),
                use,
                "Loading the kernel",
                failed,
            )

        for path in dialogs.files_to_open(
            self._pages, "Load a Kernel", [*SUFFIXES, ".csv", ".tsv", ".txt"]
        )[:1]:
            attempt(path, Reading())

    def load_reference(self, workspace: PictureWorkspace) -> None:
        editor = workspace.editor

        def use(picture: Picture) -> None:
            try:
                editor.do("Load Reference", choosing.set_reference, picture.pixels)
            except ValueError as error:
                workspace.show_error(error)

        if paths := dialogs.files_to_open(
            self._pages, "Load a Reference Picture", SUFFIXES
        ):
            workspace.background.start(
                "edit", lambda: read(paths), use, "Loading the reference"
            )

    def _load(
        self, paths: list[Path], reading: Reading, for_study: bool | None = None
    ) -> None:
        def loaded(document: Document) -> None:
            self._pages.show_document(document, for_study)
            if notes := document.original.notes:
                arrays = any(note.startswith("Read the") for note in notes)
                remedy = (
                    "Read It Another Way",
                    lambda: self._after_asking(
                        lambda: self._reinterpret(paths, reading)
                    ),
                )
                self._pages.home.banner.tell(
                    " ".join(notes), remedy if arrays else None
                )
            if len(paths) == 1:
                note_recent(paths[0])

        failed = self._ambiguity_handler(
            reading, lambda chosen: self._load(paths, chosen, for_study)
        )
        self._pages.background.start(
            "open",
            lambda: opening.load(paths, reading),
            loaded,
            f"Opening {paths[0].name}",
            failed,
        )

    def _reinterpret(self, paths: list[Path], reading: Reading) -> None:
        """Ask which array and which order of axes to read, and load the files again."""
        fields = {
            "Array": QLineEdit(reading.variable or ""),
            "Axes": QLineEdit(reading.axes or ""),
        }
        note = (
            "Name the axes in order with F (frames), H, W and C (colour), such as "
            "HWF. Empty means automatic."
        )
        if dialogs.form(self._pages, "Read It Another Way", dict(fields), note):
            self._load(
                paths,
                Reading(*(field.text().strip() or None for field in fields.values())),
            )

    def _ambiguity_handler(
        self, reading: Reading, retry: Callable[[Reading], None]
    ) -> Callable[[Exception], None]:
        """Return an error handler that asks how to read an ambiguous file, and retries."""

        def failed(error: Exception) -> None:
            if not isinstance(error, Ambiguous):
                self._pages.notice.show_error(error)
                return
            question = (
                "Which array?"
                if error.option == "variable"
                else "In what order are frames (F), H, W and colour (C)?"
            )
            if answer := dialogs.pick(
                self._pages, question, error.choices, editable=error.option == "axes"
            ):
                retry(replace(reading, **{error.option: answer}))

        return failed

    def _recover(self, orphan: Path) -> None:
        def recovered(document: Document) -> None:
            self._pages.show_document(document)
            self.recovery.adopt(orphan)

        self._pages.background.start(
            "open", lambda: read_project(orphan), recovered, "Recovering"
        )

    def _discard(self, orphan: Path) -> None:
        if dialogs.confirm(
            self._pages,
            "Delete the unsaved work for good? If not, it is offered again next time.",
        ):
            orphan.unlink(missing_ok=True)

    def _warn_of_recovery(self, error: Exception) -> None:
        self._pages.notice.tell(
            f"A copy for recovery after a crash could not be kept ({error}). Save soon",
            problem=True,
        )
