"""Text for outputs that cannot take Unicode, such as a redirect on Windows."""

import locale
import sys

# The symbols in the package's reports, and the lines in Qiskit's drawings of circuits.
_ASCII_SPELLINGS = {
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
    """``text`` in characters that both stdout and a newly opened text file can encode.

    Any other character is spelled in ASCII if it is in the table above, and escaped otherwise.
    """
    if text.isascii():
        return text
    stdout_encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for encoding in (stdout_encoding, locale.getpreferredencoding(False)):
        for character in set(text):
            try:
                character.encode(encoding)
            except UnicodeError:
                escaped = character.encode("ascii", "backslashreplace").decode()
                text = text.replace(character, _ASCII_SPELLINGS.get(character, escaped))
    return text
