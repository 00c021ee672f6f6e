"""Two edits to an EXIF block, made in place so that every other byte stays as the
camera wrote it.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from kzengine.io.picture import ORIENTATION

PREFIX = b"Exif\0\0"
_SHORT = 3
# Where a thumbnail starts and how long it is: as a JPEG, and as one strip.
_THUMBNAILS = ((513, 514), (273, 279))
_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xfe].*?(\xff\xd9|\Z)", re.DOTALL)


def turned_upright(exif: bytes) -> tuple[bytes, int]:
    """Return the EXIF block with its orientation reset, and what that was."""
    block = _Block(exif)
    orientation = 1
    with suppress(struct.error):
        for place, tag, kind, value in block.entries(block.number("I", 4)):
            if tag == ORIENTATION:
                orientation = value
                block.put("H" if kind == _SHORT else "I", place + 8, 1)
    return PREFIX + block.data, orientation


def without_previews(exif: bytes) -> bytes:
    """Remove the previews, which still show whatever has been painted out."""
    block = _Block(exif)
    with suppress(struct.error):
        first = block.number("I", 4)
        link = first + 2 + 12 * block.number("H", first)
        second = block.number("I", link)
        block.put("I", link, 0)
        tags = (
            {tag: value for _, tag, _, value in block.entries(second)} if second else {}
        )
        for start, length in _THUMBNAILS:
            if start in tags and length in tags:
                span = slice(tags[start], tags[start] + tags[length])
                block.data[span] = bytes(len(block.data[span]))
    # Makers' notes hold previews too.
    return PREFIX + _JPEG.sub(lambda match: bytes(len(match[0])), bytes(block.data))


class _Block:
    def __init__(self, exif: bytes) -> None:
        self.data = bytearray(exif.removeprefix(PREFIX))
        self._order = "<" if self.data[:2] == b"II" else ">"

    def number(self, code: str, place: int) -> int:
        return int(struct.unpack_from(self._order + code, self.data, place)[0])

    def put(self, code: str, place: int, value: int) -> None:
        struct.pack_into(self._order + code, self.data, place, value)

    def entries(self, directory: int) -> Iterator[tuple[int, int, int, int]]:
        """Yield the place, tag, type and first whole number of each entry."""
        for index in range(self.number("H", directory)):
            place = directory + 2 + 12 * index
            kind = self.number("H", place + 2)
            yield (
                place,
                self.number("H", place),
                kind,
                self.number("H" if kind == _SHORT else "I", place + 8),
            )
