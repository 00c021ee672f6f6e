"""Separating a table's data from its titles, header, labels and footnotes."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from kzengine.io.sheets.cells import Line
from kzengine.runtime.arrays import Array

_TOTALS = ("total", "totals", "grand total", "sum")
# This many increasing numbers are taken for a header, even with uneven steps.
_MIN_UNEVEN_AXIS = 6


@dataclass(frozen=True, eq=False)
class Row:
    """A line, with its cells parsed as numbers."""

    line: Line
    values: list[float | None]
    """Each cell's number: NaN if it is missing, and None for text."""

    @cached_property
    def words(self) -> set[int]:
        """The columns whose cells hold text."""
        return {at for at, value in enumerate(self.values) if value is None}

    @cached_property
    def numbers(self) -> list[int]:
        """The columns whose cells hold a number."""
        pairs = enumerate(self.values)
        return [
            at for at, value in pairs if value is not None and not math.isnan(value)
        ]

    @property
    def is_comment(self) -> bool:
        """Whether the line is a comment. An error value such as #REF! is not one."""
        first = self.line.cells[0].text
        is_marked = first.startswith(("# ", "% ", "// ")) or len(self.values) == 1
        is_error = first.isupper() and first.endswith(("!", "?"))
        return (
            is_marked
            and first.startswith(("#", "%", "//"))
            and 0 in self.words
            and not is_error
        )

    @property
    def has_content(self) -> bool:
        return bool(self.words or self.numbers)

    @property
    def is_total(self) -> bool:
        return self.line.cells[0].text.lower().rstrip(":") in _TOTALS

    @property
    def is_axis(self) -> bool:
        """Whether the row is a label followed by years, wavelengths or column numbers."""
        values = [self.values[at] for at in self.numbers]
        if values == [*range(len(self.values))]:
            return len(values) > 2
        if self.numbers != [*range(1, len(self.values))] or len(values) < 2:
            return False
        steps = np.diff(np.array(values, float))
        is_even = np.ptp(steps) == 0 and (len(values) > 2 or values[0] == 0)
        return bool(steps.min() > 0 and (is_even or len(values) >= _MIN_UNEVEN_AXIS))


class Layout:
    """Which lines and columns hold the data."""

    def __init__(self, rows: list[Row], header: int | None, labels: int | None) -> None:
        """`header` and `labels` count the first lines and columns that are not data."""
        rows = [row for row in rows if not row.is_comment]
        numeric = [
            row for row in rows if row.numbers and row.line.number > (header or 0)
        ]
        if not numeric:
            raise ValueError("it holds no numbers")
        # On a tie take the larger width, since a title has fewer cells than a row.
        widths = Counter(len(row.values) for row in numeric)
        self._width = max(widths, key=lambda width: (widths[width], width))
        words = Counter(at for row in numeric for at in row.words)
        numbers = Counter(at for row in numeric for at in row.numbers)
        self._textual = {at for at in words if words[at] > numbers[at]}
        self._textual |= set(range(labels or 0))
        if header is None:
            numeric = self._without_headings(numeric, rows)
        self.rows = self._body(rows, numeric, header or 0)
        above = (row for row in rows[: rows.index(self.rows[0])] if row.has_content)
        last = next(reversed([*above]), None)
        self._header = last if last and len(last.values) >= self._width - 1 else None
        if labels is None and self._has_index():
            self._textual.add(0)
        self.labels = sorted(self._textual)
        """The columns that hold text."""
        self.columns = self._numeric_columns()

    def title(self, column: int) -> str:
        """Return a column's header. R writes none for the column of row names."""
        cells = self._header.line.cells if self._header else []
        place = column - (len(cells) == self._width - 1)
        return cells[place].text if 0 <= place < len(cells) else ""

    def place(self, row: Row, column: int) -> str:
        """Describe a cell's position, for a message."""
        title = self.title(column)
        place = f"line {row.line.number}, column {column + 1}"
        return f"{place} ({title})" if title else place

    def values(self) -> Array:
        """Return the numbers, with NaN for missing cells. Raise a ValueError that names
        the first cell or line that is invalid.
        """
        for row in self.rows:
            beyond = row.line.cells[self._width :]
            if len(row.values) <= self.columns[-1] or any(cell.text for cell in beyond):
                raise ValueError(
                    f"line {row.line.number} has {len(row.values)} cells, but the others "
                    f"have {self._width}"
                )
            for column in self.columns:
                if (value := row.values[column]) is None or math.isinf(value):
                    fault = "not a number" if value is None else "infinite"
                    text = row.line.cells[column].text[:20]
                    raise ValueError(f"{self.place(row, column)} is {fault}: {text!r}")
        return np.array([[row.values[at] for at in self.columns] for row in self.rows])

    def _without_headings(self, numeric: list[Row], rows: list[Row]) -> list[Row]:
        """Drop the first rows if their numbers belong to a title or a header."""

        def is_heading(row: Row) -> bool:
            is_narrow = bool(row.words) and len(row.values) < self._width
            return is_narrow or len(row.words - self._textual) >= len(row.numbers)

        numeric = numeric[len([*takewhile(is_heading, numeric[:-1])]) :]
        first, *others = numeric
        above = rows[: rows.index(first)]
        has_header = any(len(row.words) >= max(2, self._width - 1) for row in above)
        is_unique = 3 * sum(row.is_axis for row in others[:30]) < len(others[:30])
        return others if first.is_axis and is_unique and not has_header else numeric

    def _body(self, rows: list[Row], numeric: list[Row], header: int) -> list[Row]:
        """Return the data rows: those with numbers, and those beside or between them
        whose cells are all missing.
        """

        def is_all_missing(row: Row) -> bool:
            is_note = ":" in row.line.cells[0].text or row.line.number <= header
            is_whole = len(row.values) >= self._width and row.words <= self._textual
            return is_whole and row.line.filled > 0 and not (row.numbers or is_note)

        def is_footnote(row: Row) -> bool:
            return row.is_total or (len(row.values) < self._width and bool(row.words))

        while len(numeric) > 1 and is_footnote(numeric[-1]):
            numeric = numeric[:-1]
        first, last = rows.index(numeric[0]), rows.index(numeric[-1])
        before = [*takewhile(is_all_missing, rows[:first][::-1])][::-1]
        if before and before[0] is rows[0] and before[0].words:
            before.pop(0)  # a title
        if before and {cell.text for cell in before[0].line.cells} <= {"", "-"}:
            before.pop(0)  # a row of units that holds only dashes
        # An empty line is a row of missing cells only if it has the table's width, and
        # the table has no labels.
        between = [
            row
            for row in rows[first : last + 1]
            if row.numbers
            or (len(row.values) > 1 and row.line.filled)
            or (len(row.values) >= self._width and not self._textual)
        ]
        return [*before, *between, *takewhile(is_all_missing, rows[last + 1 :])]

    def _has_index(self) -> bool:
        """Tell whether the first column only names the rows, as pandas and R write it."""
        return self._header is not None and not self.title(0) and bool(self.title(1))

    def _numeric_columns(self) -> list[int]:
        """Return the data columns: those with a header or a nonempty cell, less the
        labels.
        """
        used = {at for row in self.rows for at in row.numbers}
        marked = {
            at
            for row in self.rows
            for at, cell in enumerate(row.line.cells)
            if cell.text
        }
        titled = {at for at in range(self._width) if self.title(at)}
        # Without a header, an empty column between others is a column of missing cells.
        between = set() if titled else set(range(min(used), max(used)))
        wanted = (marked | titled | between) - self._textual
        columns = sorted(at for at in wanted if at < self._width)
        if not columns:
            raise ValueError("it has no column of numbers")
        return columns
