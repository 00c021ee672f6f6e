"""Resetting the orientation of an EXIF block, and removing its previews. Both are done
in place, so that every other byte stays as the camera wrote it.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from kzengine.io.picture import ORIENTATION

PREFIX = b"Exif\0\0"
_SHORT = 3
# The tags for a thumbnail's offset and length: as a JPEG, and as one TIFF strip.
_THUMBNAILS = ((513, 514), (273, 279))
_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xfe].*?(\xff\xd9|\Z)", re.DOTALL)


def reset_orientation(exif: bytes) -> tuple[bytes, int]:
    """Return the EXIF block with its orientation set to 1, and the previous
    orientation.
    """
    block = _Block(exif)
    orientation = 1
    with suppress(struct.error):
        for offset, tag, field_type, value in block.entries(block.number("I", 4)):
            if tag == ORIENTATION:
                orientation = value
                block.put("H" if field_type == _SHORT else "I", offset + 8, 1)
    return PREFIX + block.data, orientation


def without_previews(exif: bytes) -> bytes:
    """Overwrite the previews with zeros, since they still show what has been inpainted."""
    block = _Block(exif)
    with suppress(struct.error):
        first = block.number("I", 4)
        link = first + 2 + 12 * block.number("H", first)
        second = block.number("I", link)
        block.put("I", link, 0)
        entries = block.entries(second) if second else ()
        tags = {tag: value for _, tag, _, value in entries}
        for start, length in _THUMBNAILS:
            if start in tags and length in tags:
                span = slice(tags[start], tags[start] + tags[length])
                block.data[span] = bytes(len(block.data[span]))
    # The MakerNote can hold JPEG previews too.
    return PREFIX + _JPEG.sub(lambda match: bytes(len(match[0])), bytes(block.data))


class _Block:
    """The bytes of an EXIF block, read and written by `struct` codes in its byte order."""

    def __init__(self, exif: bytes) -> None:
        self.data = bytearray(exif.removeprefix(PREFIX))
        self._order = "<" if self.data[:2] == b"II" else ">"

    def number(self, code: str, offset: int) -> int:
        return int(struct.unpack_from(self._order + code, self.data, offset)[0])

    def put(self, code: str, offset: int, value: int) -> None:
        struct.pack_into(self._order + code, self.data, offset, value)

    def entries(self, directory: int) -> Iterator[tuple[int, int, int, int]]:
        """Yield the offset, tag, type and first integer of each entry of a directory
        (IFD).
        """
        for index in range(self.number("H", directory)):
            offset = directory + 2 + 12 * index
            field_type = self.number("H", offset + 2)
            yield (
                offset,
                self.number("H", offset),
                field_type,
                self.number("H" if field_type == _SHORT else "I", offset + 8),
            )
