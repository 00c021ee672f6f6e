"""Opening and saving, with the questions that keep work from being lost."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QMimeData, QSettings, QTimer
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QLineEdit

from kzengine.arrays import Array
from kzengine.files import masks
from kzengine.files.kernels import read_kernel, write_kernel
from kzengine.files.picture import Ambiguous, Picture, Reading
from kzengine.files.project import SUFFIX, Project, write_project
from kzengine.files.reading import SUFFIXES, read
from kzengine.files.writing import FORMATS, paths_written, write
from kzengine.restore.kernels import Blur
from kzgui import dialogs
from kzgui.canvas.display import from_qimage, to_qimage
from kzgui.model import opening
from kzgui.model.samples import SAMPLES
from kzgui.picture_desk import PictureDesk

if TYPE_CHECKING:
    from kzgui.window import Window

_RECENT = 10
_KINDS = {kind.name: kind.suffixes for kind in FORMATS}


class Files:
    def __init__(self, window: "Window") -> None:
        self._window = window
        self._after_saving: Callable[[], Any] | None = None
        self._saves = 0

    @property
    def _desk(self) -> PictureDesk:
        return self._window.picture_desk or self._window.home

    def may_leave(self, retry: Callable[[], Any]) -> bool:
        """Whether the open work may go. If it has to be saved first, `retry` is called once it is."""
        home = self._window.home
        if self._window.tasks.get(f"save {self._saves}") is None:
            answer = (
                dialogs.what_of_unsaved(self._window, home.document.name) if home.unsaved else dialogs.Buttons.Discard
            )
            if answer != dialogs.Buttons.Save:
                return answer == dialogs.Buttons.Discard
            if not self.save_project(home):
                return False
        self._after_saving = retry
        return False

    def after_asking(self, leave: Callable[[], Any]) -> None:
        if self.may_leave(retry=lambda: self.after_asking(leave)):
            leave()

    def ask_to_open(self) -> None:
        if paths := dialogs.files_to_open(self._window, "Open", [*SUFFIXES, SUFFIX]):
            self.open(paths)

    def ask_for_folder(self) -> None:
        if folder := dialogs.folder_to_open(self._window):
            self.open([folder])

    def open(self, paths: list[Path]) -> None:
        self.after_asking(lambda: self._load(paths, Reading()))

    def open_sample(self, name: str) -> None:
        self.after_asking(lambda: self._window.tasks.start("open", SAMPLES[name], self._window.show_project, "Opening"))

    def can_take(self, data: QMimeData) -> bool:
        return data.hasImage() or any(url.isLocalFile() for url in data.urls())

    def take(self, data: QMimeData) -> None:
        """What was dropped or pasted. Any question waits until the drop is over, or its source would hang."""
        if paths := [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]:
            QTimer.singleShot(0, self._window, lambda: self.open(paths))
        elif data.hasImage() and not (image := QImage(data.imageData())).isNull():
            project = opening.fresh(Picture(from_qimage(image)[None]), "pasted picture")
            QTimer.singleShot(0, self._window, lambda: self.after_asking(lambda: self._window.show_project(project)))
        else:
            self._window.notice.tell("The clipboard holds no picture")

    def recent(self) -> list[str]:
        return list(QSettings().value("recent", [], list))  # type: ignore[call-overload]

    def copy_result(self) -> None:
        if (result := self._desk.result) is not None:
            QGuiApplication.clipboard().setImage(to_qimage(result[self._desk.frame], self._desk.canvas.look))

    def save_result(self) -> None:
        desk = self._desk
        document, pixels = desk.document, desk.document.pixels if desk.result is None else desk.result
        simple = len(pixels) == 1 and pixels.dtype.name in ("uint8", "uint16")
        own = [suffix for suffixes in _KINDS.values() for suffix in suffixes if document.name.lower().endswith(suffix)]
        name = f"{_stem(desk)}-restored{own[0] if own else '.png' if simple else '.tif'}"
        if path := dialogs.file_to_save(self._window, "Save the Result", name, _KINDS):
            taken = [one for one in paths_written(path, len(pixels)) if one != path and one.exists()]
            if not taken or dialogs.confirm(self._window, f"{taken[0].name} exists already. Replace the series?"):
                self.save(path, lambda: write(path, replace(document.picture, pixels=pixels)), desk)

    def save_project(self, desk: PictureDesk | None = None) -> bool:
        desk = desk or self._desk
        if path := dialogs.file_to_save(self._window, "Save the Project", _stem(desk) + SUFFIX, {"Project": [SUFFIX]}):
            project = desk.project()
            self.save(path, lambda: write_project(path, project), desk)
            self._note_recent(path)
        return path is not None

    def save_mask(self) -> None:
        mask = self._desk.document.mask.copy()
        name = f"{_stem(self._desk)}-mask{'.png' if len(mask) == 1 else '.tif'}"
        if path := dialogs.file_to_save(self._window, "Save the Mask", name, {k: _KINDS[k] for k in ("PNG", "TIFF")}):
            self.save(path, lambda: masks.write_mask(path, mask))

    def save_kernel(self) -> None:
        blur, kinds = self._desk.document.blur, {k: _KINDS[k] for k in ("NumPy", "MATLAB", "PNG", "TIFF")}
        path = dialogs.file_to_save(self._window, "Save the Kernel", "kernel.npy", kinds | {"Table": (".csv", ".txt")})
        if path and blur is not None:
            self.save(path, lambda: write_kernel(path, blur.kernel() if isinstance(blur, Blur) else blur))

    def save(self, path: Path, work: Callable[[], list[str] | None], covers: PictureDesk | None = None) -> None:
        """`covers` is the desk whose work counts as saved afterwards."""
        state, banner = covers and covers.state(), self._window.notice

        def saved(notes: list[str] | None) -> None:
            if covers is self._window.home:
                covers.mark_saved(state)
            banner.tell(" ".join([f"Saved {path.name}.", *(notes or [])]), brief=not notes)
            if after := self._after_saving:
                self._after_saving = None
                after()

        def failed(error: Exception) -> None:
            self._after_saving = None
            banner.complain(error)

        self._saves += 1
        self._after_saving = None
        self._window.tasks.start(f"save {self._saves}", work, saved, f"Saving {path.name}", failed)

    def load_mask(self) -> None:
        desk = self._desk

        def use(mask: Array) -> None:
            document = desk.document
            if problem := masks.mismatch(mask, document.pixels):
                scalable = len(mask) in (1, len(document.pixels))
                remedy = "Scale the Mask", lambda: use(masks.scaled(mask, document.size))
                desk.banner.tell(problem, remedy if scalable else None, problem=True)
                return
            desk.tabs.setCurrentIndex(0)
            document.change("Load Mask", mask=mask)
            if masks.looks_inverted(mask):
                invert = "Invert It", lambda: document.change("Invert Mask", mask=~document.mask)
                desk.banner.tell("The mask covers most of the picture. Is it the wrong way round?", invert)

        if paths := dialogs.files_to_open(self._window, "Load a Mask", SUFFIXES):
            desk.tasks.start("edit", lambda: masks.read_mask(paths[0]), use, "Loading the mask")

    def load_kernel(self) -> None:
        desk = self._desk

        def attempt(path: Path, reading: Reading) -> None:
            def use(kernel: Array) -> None:
                desk.tabs.setCurrentIndex(1)
                desk.finder.choose(kernel)

            again = self._asking_again(reading, lambda better: attempt(path, better))
            desk.tasks.start("edit", lambda: read_kernel(path, reading.variable), use, "Loading the kernel", again)

        for path in dialogs.files_to_open(self._window, "Load a Kernel", [*SUFFIXES, ".csv", ".tsv", ".txt"])[:1]:
            attempt(path, Reading())

    def load_reference(self) -> None:
        desk = self._desk

        def use(picture: Picture) -> None:
            shapes = [" x ".join(map(str, a.shape)) for a in (picture.pixels, desk.document.pixels)]
            if shapes[0] == shapes[1]:
                desk.document.change("Name Reference", reference=picture.pixels)
            else:
                desk.banner.tell(f"The reference is {shapes[0]}, but the picture is {shapes[1]}", problem=True)

        if paths := dialogs.files_to_open(self._window, "Name the True Picture", SUFFIXES):
            desk.tasks.start("edit", lambda: read(paths), use, "Loading the reference")

    def _load(self, paths: list[Path], reading: Reading) -> None:
        def loaded(project: Project) -> None:
            self._window.show_project(project)
            if notes := project.picture.notes:
                arrays = any(note.startswith("Read the") for note in notes)
                remedy = "Read It Another Way", lambda: self.after_asking(lambda: self._reinterpret(paths, reading))
                self._window.home.banner.tell(" ".join(notes), remedy if arrays else None)
            if len(paths) == 1:
                self._note_recent(paths[0])

        again = self._asking_again(reading, lambda better: self._load(paths, better))
        self._window.tasks.start(
            "open", lambda: opening.load(paths, reading), loaded, f"Opening {paths[0].name}", again
        )

    def _reinterpret(self, paths: list[Path], reading: Reading) -> None:
        fields = {"Array": QLineEdit(reading.variable or ""), "Axes": QLineEdit(reading.axes or "")}
        note = "Name the axes in order with F (frames), H, W and C (colour), such as HWF. Empty means automatic."
        if dialogs.form(self._window, "Read It Another Way", dict(fields), note):
            self._load(paths, Reading(*(field.text().strip() or None for field in fields.values())))

    def _asking_again(self, reading: Reading, retry: Callable[[Reading], None]) -> Callable[[Exception], None]:
        def failed(error: Exception) -> None:
            if not isinstance(error, Ambiguous):
                self._window.notice.complain(error)
                return
            question = (
                "Which array?" if error.option == "variable" else "In what order are frames (F), H, W and colour (C)?"
            )
            if answer := dialogs.pick(self._window, question, error.choices, editable=error.option == "axes"):
                retry(replace(reading, **{error.option: answer}))

        return failed

    def _note_recent(self, path: Path) -> None:
        QSettings().setValue("recent", [*dict.fromkeys([str(path.absolute()), *self.recent()])][:_RECENT])


def _stem(desk: PictureDesk) -> str:
    return Path(desk.document.name.removesuffix(".gz")).stem
