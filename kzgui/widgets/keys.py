"""Shortcuts on this platform. The code and the guide name those of a PC."""

import re
import sys

IS_MAC = sys.platform == "darwin"

# macOS keeps F11 for showing the desktop, and ⌘M for minimising.
_MOVED_ON_A_MAC = {"F11": "Ctrl+Shift+F", "Ctrl+M": "Ctrl+Shift+M"}
_MAC_SYMBOLS = {"Ctrl+Shift": "⇧⌘", "Ctrl": "⌘", "Alt": "⌥"}


def shortcut(keys: str) -> str:
    """Return the keys to give Qt, which itself reads Ctrl as ⌘ on a Mac."""
    return _MOVED_ON_A_MAC.get(keys, keys) if IS_MAC else keys


def with_native_keys(text: str) -> str:
    """Return a hint with its keys named as they are on this keyboard."""
    if not IS_MAC:
        return text
    text = re.sub(r"\b(F11|Ctrl\+M)\b", lambda found: shortcut(found[0]), text)
    # A symbol stands right before its key, but not before a word such as "click".
    modifier = r"\b(Ctrl\+Shift|Ctrl|Alt)\b(\+(?![a-z]))?"
    return re.sub(modifier, lambda found: _MAC_SYMBOLS[found[1]], text)
