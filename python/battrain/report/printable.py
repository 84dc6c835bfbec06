"""Keeps names from users' files harmless on a terminal."""

import re

# Control characters, and the marks that reorder the text around them.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, *, lines: bool = False) -> str:
    """`text` with control characters spelt out; line ends are kept where `lines` is set."""
    return _CONTROL.sub(lambda m: m[0] if lines and m[0] == "\n" else ascii(m[0])[1:-1], text)
