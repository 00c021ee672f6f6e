"""A table together with its original text."""

import csv
import io
import math

import numpy as np

from kzengine.io.sheets.cells import SPACES, split
from kzengine.io.sheets.layout import Layout, Row
from kzengine.io.sheets.numbers import Notation
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

# The significant digits of a filled cell, relative to its column's range.
_FILLED_DIGITS = 7


class Sheet:
    """A parsed table, which can write its text back with the missing cells filled in."""

    def __init__(
        self,
        text: str,
        encoding: str = "utf-8",
        header: int | None = None,
        labels: int | None = None,
    ) -> None:
        """`header` and `labels` count the first lines and columns that are not data. By
        default they are detected from the text.
        """
        if "\0" in text:
            raise ValueError(
                "it is not a table, or any other kind of file that is known"
            )
        self._text = text
        self._encoding = encoding
        self._lines, self.separator = split(text)
        texts = (cell.text for line in self._lines for cell in line.cells)
        self._notation = Notation.of(texts, self.separator)
        rows = []
        for line in self._lines:
            checkpoint()
            rows.append(Row(line, [self._notation.read(c.text) for c in line.cells]))
        self._layout = Layout(rows, header, labels)
        self.values = self._layout.values()
        """The numbers, with NaN for the missing cells."""

    @property
    def description(self) -> str:
        """A sentence that says which part was read as data."""
        layout = self._layout
        rows, columns = self.values.shape
        text = f"Read {rows:,} x {columns:,} numbers from line {layout.rows[0].line.number} on"
        if layout.labels:
            listed = ", ".join(str(column + 1) for column in layout.labels)
            noun = "columns" if len(layout.labels) > 1 else "column"
            text += f", and {noun} {listed} as text"
        return text + "."

    def name(self, axis: int, index: int) -> str:
        """Return a row's label or a column's title, or else where it is in the file."""
        layout = self._layout
        if axis == 1:
            column = layout.columns[index]
            return layout.title(column) or f"column {column + 1}"
        line = layout.rows[index].line
        labels = (line.cells[at].text for at in layout.labels if at < len(line.cells))
        return next(labels, "") or f"line {line.number}"

    def place(self, row: int, column: int) -> str:
        """Describe where an entry of `values` is in the file, for a message."""
        return self._layout.place(self._layout.rows[row], self._layout.columns[column])

    def filled(self, x: Array, gaps: Array, separator: str | None = None) -> bytes:
        """Return the file's bytes, with X in the cells where `gaps` is true. Every
        other byte is unchanged, unless another separator is asked for.
        """
        layout = self._layout
        spreads = np.maximum(np.ptp(x, axis=0), 1e-6 * np.abs(x).max(axis=0))
        places = [_FILLED_DIGITS - math.ceil(math.log10(one or 1)) for one in spreads]
        texts = {
            layout.rows[row].line.cells[layout.columns[column]]: self._notation.write(
                round(float(x[row, column]), places[column])
            )
            for row, column in np.argwhere(gaps)
        }
        if separator not in (None, self.separator):
            rows = (
                [texts.get(one, one.text) for one in line.cells] for line in self._lines
            )
            csv.writer(file := io.StringIO(), delimiter=separator).writerows(rows)
            return file.getvalue().encode()
        parts, done = [], 0
        for cell, text in texts.items():
            needs_quotes = self.separator != SPACES and self.separator in text
            parts += [
                self._text[done : cell.start],
                f'"{text}"' if needs_quotes else text,
            ]
            done = cell.stop
        return "".join([*parts, self._text[done:]]).encode(self._encoding)
