"""Text for outputs that cannot take Unicode, such as a redirect on Windows."""

from __future__ import annotations

import locale
import sys

_PLAIN = {
    "σ": " sigma",
    "Γ": "Gamma",
    "ρ": " rho",
    "π": " pi",
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "×": "x",
    "±": "+-",
    "─": "-",
    "═": "=",
    "■": "*",
    **dict.fromkeys("│║┤├", "|"),
    **dict.fromkeys("┌┐└┘┴┬┼╥╨╩╫╪╬", "+"),
}


def printable(text: str) -> str:
    """``text``, with what stdout or a new text file could not take spelled out or escaped."""
    if text.isascii():
        return text
    for encoding in (getattr(sys.stdout, "encoding", None), locale.getpreferredencoding(False)):
        spelled = {ord(c): _spelled(c) for c in set(text) if not _encodes(c, encoding or "utf-8")}
        text = text.translate(spelled)
    return text


def _encodes(character: str, encoding: str) -> bool:
    try:
        character.encode(encoding)
    except UnicodeError:
        return False
    return True


def _spelled(character: str) -> str:
    return _PLAIN.get(character) or character.encode("ascii", "backslashreplace").decode()
