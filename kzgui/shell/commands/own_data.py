"""Opening and pasting the user's own tables, tensors and linear systems."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QGuiApplication

from kzengine.io.data import SUFFIXES, Data, read_data
from kzengine.io.picture import Ambiguous
from kzengine.io.sheets.sheet import Sheet
from kzgui.model.own_data import DataStudy, SystemStudy, TableStudy
from kzgui.shell import dialogs
from kzgui.shell.pages import Pages

ONLY_DATA = (".csv", ".tsv", ".mtx", ".mtx.gz")
"""The suffixes of files that cannot hold a picture."""


def is_table(text: str) -> bool:
    """Tell whether more than one line of the text holds a digit."""
    return len(re.findall(r"\d.*", text[:100_000])) > 1


class DataOpener:
    """Reads arrays in the background, and opens a workspace for them."""

    def __init__(
        self, pages: Pages, after_asking: Callable[[Callable[[], None]], None]
    ) -> None:
        self._pages = pages
        self._after_asking = after_asking
        pages.start_page.table_wanted.connect(self.ask_for_table)
        pages.start_page.system_wanted.connect(self.ask_for_system)
        pages.start_page.paste_wanted.connect(self._paste)
        pages.truth_wanted.connect(self.ask_for_truth)
        pages.system_wanted.connect(lambda table: self._solve(table.for_last_column))

    def ask_for_table(self) -> None:
        if paths := self._ask("Open a Table or Tensor with Gaps"):
            self.open(paths[:1])

    def ask_for_system(self) -> None:
        paths = self._ask("Open A, or A and B")
        if len(paths) == 1:
            paths += self._ask("Open B")[:1]
        if len(paths) > 1:
            self.open(paths)

    def ask_for_truth(self) -> None:
        workspace = self._pages.data

        def use(truth: Data) -> None:
            try:
                if workspace and workspace is self._pages.data:
                    workspace.study.set_truth(truth)
                    workspace.banner.tell(
                        "The truth is loaded, for the next runs", brief=True
                    )
            except ValueError as error:
                self._pages.notice.show_error(error)

        for path in self._ask("Load the Truth")[:1]:
            self._read(path, "the truth", ("X", "x"), use)

    def open(self, paths: list[Path]) -> None:
        """Open one file as an array with gaps, or two as A and B."""

        def solve(a: Data, b: Data) -> None:
            # A file dialog returns the files in any order, so take a vector as B.
            if a.values.size == a.values.shape[0] < b.values.size:
                a, b = b, a
            self._solve(partial(SystemStudy.of, a, b))

        def read_b(a: Data) -> None:
            self._read(paths[1], "B", ("B", "b"), partial(solve, a))

        if len(paths) == 1:
            self._read(paths[0], "the data", (), self._complete)
        elif len(paths) == 2:
            self._read(paths[0], "A", ("A", "a"), read_b)
        else:
            self._pages.notice.tell(
                "Open one table, or two files as A and B", problem=True
            )

    def take_text(self, text: str) -> None:
        """Open pasted text as a table."""

        def parse() -> Data:
            try:
                return Data.of_sheet(Sheet(text), "pasted table")
            except ValueError as error:
                raise ValueError(f"cannot read the pasted table: {error}") from None

        self._pages.background.start("open", parse, self._complete, "Reading the table")

    def _complete(self, data: Data) -> None:
        # The module imports pyqtgraph, which the window's start does not wait for.
        from kzgui.workspaces.data.workspace import TableWorkspace

        self._show(partial(TableStudy, data), TableWorkspace)

    def _solve(self, make: Callable[[], SystemStudy]) -> None:
        from kzgui.workspaces.data.workspace import system_workspace

        self._show(make, system_workspace)

    def _paste(self) -> None:
        self.take_text(QGuiApplication.clipboard().text())

    def _ask(self, title: str) -> list[Path]:
        return dialogs.files_to_open(self._pages, title, SUFFIXES)

    def _read(
        self,
        path: Path,
        role: str,
        usual: tuple[str, ...],
        done: Callable[[Data], None],
        variable: str | None = None,
    ) -> None:
        """Read an array, and ask which one if the file holds several.

        `role` names the array in that question, and `usual` lists the variable names to
        try first.
        """

        def failed(error: Exception) -> None:
            if not isinstance(error, Ambiguous):
                self._pages.notice.show_error(error)
            elif name := dialogs.pick(self._pages, f"Which is {role}?", error.choices):
                self._read(path, role, usual, done, name)

        work = partial(read_data, path, variable, usual)
        self._pages.background.start("open", work, done, f"Opening {path.name}", failed)

    def _show(
        self, make: Callable[[], DataStudy[Any]], workspace_for: Callable[[Any], Any]
    ) -> None:
        """Build the study first, so that the open work is not closed for data that is
        refused.
        """
        pages = self._pages

        def show(study: DataStudy[Any]) -> None:
            pages.show_data(workspace := workspace_for(study))
            if study.notes:
                workspace.banner.tell(" ".join(study.notes))

        pages.background.start(
            "open",
            make,
            lambda study: self._after_asking(partial(show, study)),
            "Opening",
        )
