"""Parsing a complete table of numbers, such as a PSF, as people, scripts and
spreadsheets write it. Tables with gaps and labels are read by `sheets`.
"""

import csv
import re
import unicodedata

import numpy as np

from kzengine.io.text import INVISIBLE, decode
from kzengine.runtime.arrays import Array

# Brackets and comments. A spreadsheet's error, such as #DIV/0! or #N/A, is not a
# comment.
_IGNORED = re.compile(
    r"[][]|#(?![¡¿]?[A-ZÀ-Ý/]+0?(?:[!?]|\s*[,;|\t\"]|\s+[-+.\d])|N/A).*|^\s*%.*"
)
_WRAPPER = re.compile(r"^\s*(np\.)?array\(|(?<=\])(,\s*dtype=\w+)?\)\s*$")
_NUMBER = re.compile(
    r"[+-]?((\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE
)


def parse_table(data: bytes) -> Array:
    """Return the numbers, skipping titles, comments and empty rows or columns.

    Anything ambiguous raises a ValueError.
    """
    text = unicodedata.normalize("NFKC", decode(data)[0])
    text = text.translate(INVISIBLE).replace("\N{MINUS SIGN}", "-")
    lines = [
        (number, _IGNORED.sub(" ", _WRAPPER.sub("", row)))
        for number, line in enumerate(text.splitlines(), 1)
        for row in _rows_in(line)
    ]
    lines = [(number, line) for number, line in lines if line.strip(' \t,;|"')]
    while lines and _is_title(lines[0][1]):
        lines.pop(0)
    if lines and re.fullmatch(r"\s*,0(,\d+)+\s*", lines[0][1]):  # pandas' header
        lines = [(number, line.partition(",")[2]) for number, line in lines[1:]]
    if not lines:
        raise ValueError("it holds neither a picture nor a table of numbers")
    separator = _separator([line for _, line in lines])
    rows = [(number, _cells(line, separator)) for number, line in lines]
    used = sorted({at for _, cells in rows for at, cell in enumerate(cells) if cell})
    if _has_row_names(rows, used, [line for _, line in lines]):
        used.pop(0)
    table = np.array([[_number(*row, column) for column in used] for row in rows])
    height, width = table.shape
    counts_columns = width > 2 and (table[0] == np.arange(width)).all()
    if counts_columns and height > 1 and table[1:].max() < 1:
        raise ValueError(f"line {rows[0][0]} looks like column numbers; remove it")
    return table


def _rows_in(line: str) -> list[str]:
    """Split a line that holds several rows, as [[a, b], [c, d]] and [a b; c d] do."""
    if re.search(r"\]\s*[,;]?\s*\[", line):
        return re.split(r"\]\s*[,;]?\s*\[", line)
    inside = re.fullmatch(r"\s*(?:\w+\s*=\s*)?\[([^][]*;[^][]*)\];?\s*", line)
    return inside[1].split(";") if inside else [line]


def _has_row_names(
    rows: list[tuple[int, list[str]]], used: list[int], lines: list[str]
) -> bool:
    """Tell whether the first column counts the rows, as R and pandas write it."""
    if len(rows) < 2 or len(used) < 2:
        return False
    first = [cells[used[0]] if len(cells) > used[0] else "" for _, cells in rows]
    counted = [str(number) for number in range(len(rows) + 1)]
    if first not in (counted[:-1], counted[1:]):
        return False
    rest = [cell for _, cells in rows for cell in cells[used[0] + 1 :] if cell]
    are_quoted = all(re.fullmatch(r'\s*"[^"]*"[^"]*', line) for line in lines)
    if are_quoted or all(re.search(r"[.,]", cell) for cell in rest):
        return True
    if len(rows) > 2 and len(used) == len(rows) + 1:
        raise ValueError(
            "its first column looks like an index of row numbers; remove it, or "
            "write it with decimal points"
        )
    return False


def _is_title(line: str) -> bool:
    """Tell whether a line is a title, and not a row with a typo. A title has words, and
    at most one number of its own.
    """
    has_words = re.search(r"[^\W\d_ed]", re.sub(r"nan|inf(inity)?", "", line.lower()))
    cells = [cell.strip(' "') for cell in re.split(r"[,;|\t]", line)]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    decimals = re.findall(r"(?<![\w.])\d*[.,]\d+", line)
    return bool(has_words) and "#" not in line and max(len(numbers), len(decimals)) < 2


def _separator(lines: list[str]) -> str:
    """Return the cell separator, or a space for any white space."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    for separator in ";|\t":
        if any(separator in line.rstrip(";") for line in bare):
            return separator
    spaced = any(re.search(r"\d\s+[-+\d]", line) for line in bare)
    if spaced or not any("," in line for line in bare):
        return " "
    if any(
        re.fullmatch(r"(-?\d,\d+)(,-?\d,\d+)*", line) and re.search(r",0\d", line)
        for line in bare
    ) or all(re.fullmatch(r"-?0,\d+", line) for line in bare):
        raise ValueError(
            "its commas could be decimal marks or separators; write decimal points, "
            "or separate with ;"
        )
    return ","


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip().rstrip(";")
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip().strip('"').strip() for cell in cells]


def _number(line: int, cells: list[str], column: int) -> float:
    cell = cells[column] if column < len(cells) else ""
    if not _NUMBER.fullmatch(cell):
        fault = f"is not a number: {cell[:20]!r}" if cell else "is empty"
        raise ValueError(f"line {line}, column {column + 1} {fault}")
    return float(cell.lower().replace(",", ".").replace("d", "e"))
