"""Text files, in whichever encoding they were saved."""

import codecs
from contextlib import suppress

INVISIBLE = dict.fromkeys((0xFEFF, 0x200B, 0x1A))
"""For `str.translate`: deletes byte order marks, zero-width spaces and DOS's end of file."""
# UTF-32 is first, since its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def decode(data: bytes) -> tuple[str, str]:
    """Return the text, and an encoding that gives the same bytes back.

    A byte order mark stays in the text, as U+FEFF.
    """
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding != "utf-8":
        return data.decode(encoding), encoding
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding), encoding
    # Latin-1 decodes any byte, and digits are the same in every code page.
    return data.decode("latin-1"), "latin-1"
