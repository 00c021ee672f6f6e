"""Splitting a text into lines and cells, each with its position in the text."""

import re
from collections import Counter
from typing import NamedTuple

from kzengine.io.text import INVISIBLE

_QUOTED = r'"(?:[^"]|"")*"'
_LINE_END = r"\r*\n|\r|\x1a?\Z"
# Excel's way to declare the separator, in the first line.
_DECLARED = re.compile(r'\ufeff?"?sep=(.)"?[,;\t]*\r*\n')
_SEPARATORS = "\t;|,"  # a comma comes last, since it may also be a decimal mark
_SAMPLE = 50_000  # characters examined to detect the separator
SPACES = " "
"""The separator of a table whose cells have only white space between them."""


class Cell(NamedTuple):
    """A cell's text, and its span in the table's text."""

    text: str
    """Without its quotes, and without the white space around it."""
    start: int
    stop: int


class Line(NamedTuple):
    """One record of the table. A quoted cell may continue it over several lines."""

    number: int
    """From 1, as an editor counts."""
    cells: list[Cell]

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return sum(bool(cell.text) for cell in self.cells)


def split(text: str) -> tuple[list[Line], str]:
    """Return the lines of a table, and the separator of its cells."""
    if declared := _DECLARED.match(text):
        return _lines(text, declared[1], declared.end(), 2), declared[1]
    start = int(text.startswith("\ufeff"))
    sample = text[:_SAMPLE]
    shares = {one: _regularity(_lines(sample, one, start)) for one in _SEPARATORS}
    separator = max(shares, key=lambda one: round(shares[one], 1))
    if shares[separator] < 0.5 and re.search(r"\d +[-+.\dNn]", sample):
        is_spaced = _regularity(_lines(sample, SPACES, start)) > shares[separator]
        separator = SPACES if is_spaced else separator
    elif not shares[separator]:
        separator = ","
    return _lines(text, separator, start), separator


def _regularity(lines: list[Line]) -> float:
    """Score a separator: of the lines with digits, the share that have the most common
    number of cells. A line of one cell never counts.
    """
    widths = Counter(
        len(line.cells)
        for line in lines
        if any(re.search(r"\d", cell.text) for cell in line.cells)
    )
    usual = max((count for width, count in widths.items() if width > 1), default=0)
    return usual / max(1, widths.total())


def _lines(text: str, separator: str, start: int, number: int = 1) -> list[Line]:
    """Split the text from offset `start`, where line `number` begins."""
    mark = re.escape(separator)
    if separator == SPACES:
        cell = rf"[ \t]*({_QUOTED}|[^ \t\r\n]*)(?:[ \t]*({_LINE_END})|[ \t]+)"
    else:
        cell = rf"( *{_QUOTED} *|[^\r\n{mark}]*)(?:({_LINE_END})|{mark})"
    lines: list[Line] = []
    cells: list[Cell] = []
    for found in re.compile(cell).finditer(text, start):
        if found.start() == len(text) and not cells:
            break
        cells.append(Cell(_unquoted(found[1]), *found.span(1)))
        if found[2] is not None:
            lines.append(Line(number, cells))
            number += 1 + sum(one.text.count("\n") for one in cells)
            cells = []
    return lines


def _unquoted(raw: str) -> str:
    text = (raw if raw.isascii() else raw.translate(INVISIBLE)).strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"').strip()
    return text
