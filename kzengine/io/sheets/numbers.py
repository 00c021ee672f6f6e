"""Numbers as they are written in a table, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "#na",
    "<na>",
    "null",
    "none",
    "?",
    ".",
}
_MISSING |= {"-", "--", "–", "—"}
_GROUPS = " '’"  # between thousands, besides the mark that is not the decimal one
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand, or about one
_INFINITE = re.compile(r"[+-]?(inf(inity)?|∞)")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{_GROUPS}]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Notation:
    mark: str = "."
    """The decimal mark."""

    @classmethod
    def of(cls, texts: Iterable[str], separator: str) -> "Notation":
        """Tell it from the cells that can be read in only one way, or else from the
        separator, since spreadsheets with a decimal comma save with semicolons.
        """
        votes = dict.fromkeys(_PATTERNS, 0)
        doubtful = ""
        for text in (_plain(text) for text in texts if "," in text or "." in text):
            if _EITHER.fullmatch(text):
                doubtful = text if "," in text else doubtful
                continue
            for mark, pattern in _PATTERNS.items():
                votes[mark] += bool(pattern.fullmatch(text))
        if any(votes.values()):
            return cls(max(votes, key=votes.__getitem__))
        if doubtful and separator not in ";,":
            raise ValueError(
                f"the comma in {doubtful} could be a decimal mark or part a thousand; "
                "write decimal points, or separate the cells with ;"
            )
        return cls("," if doubtful and separator == ";" else ".")

    def read(self, text: str) -> float | None:
        """Return a cell's number, NaN if it stands for a missing one, or None for text."""
        text = _plain(text)
        if text in _MISSING:
            return math.nan
        if not _PATTERNS[self.mark].fullmatch(text):
            return math.inf if _INFINITE.fullmatch(text) else None
        if self.mark == ",":
            text = text.replace(".", "").replace(",", ".")
        return float(re.sub(f"[,{_GROUPS}]", "", text).replace("d", "e"))

    def write(self, value: float) -> str:
        return repr(float(value) + 0.0).replace(".", self.mark)


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return text.lower()
