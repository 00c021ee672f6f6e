"""Numbers as they are written in a table, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_MISSING = {
    *("", "nan", "-nan", "na", "n/a", "#n/a", "#na", "<na>", "null", "none"),
    *("?", ".", "-", "--", "–", "—"),
}
_THOUSANDS_SEPARATORS = " '’"  # besides whichever of . and , is not the decimal mark
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234
_INFINITE = re.compile(r"[+-]?(inf(inity)?|∞)")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{_THOUSANDS_SEPARATORS}]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Notation:
    """How a table writes its numbers."""

    mark: str = "."
    """The decimal mark."""

    @classmethod
    def of(cls, texts: Iterable[str], separator: str) -> "Notation":
        """Detect the decimal mark by a vote of the unambiguous cells, or else from the
        separator, since spreadsheets with a decimal comma save with semicolons.
        """
        votes = dict.fromkeys(_PATTERNS, 0)
        ambiguous = ""
        for text in (_normalised(text) for text in texts if "," in text or "." in text):
            if _AMBIGUOUS.fullmatch(text):
                ambiguous = text if "," in text else ambiguous
                continue
            for mark, pattern in _PATTERNS.items():
                votes[mark] += bool(pattern.fullmatch(text))
        if any(votes.values()):
            return cls(max(votes, key=votes.__getitem__))
        if ambiguous and separator not in ";,":
            raise ValueError(
                f"the comma in {ambiguous} could be a decimal mark or part a thousand; "
                "write decimal points, or separate the cells with ;"
            )
        return cls("," if ambiguous and separator == ";" else ".")

    def read(self, text: str) -> float | None:
        """Return a cell's number, NaN if it stands for a missing one, or None for text."""
        text = _normalised(text)
        if text in _MISSING:
            return math.nan
        if not _PATTERNS[self.mark].fullmatch(text):
            return math.inf if _INFINITE.fullmatch(text) else None
        if self.mark == ",":
            text = text.replace(".", "").replace(",", ".")
        return float(re.sub(f"[,{_THOUSANDS_SEPARATORS}]", "", text).replace("d", "e"))

    def write(self, value: float) -> str:
        return repr(float(value) + 0.0).replace(".", self.mark)


def _normalised(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return text.lower()
