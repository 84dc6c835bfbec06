"""Keeps text in a CSV file from being taken for a formula, a number or a date."""

import re

# Where a spreadsheet would start a formula: also after a semicolon, tab or line end, at which
# some locales split a cell whatever its quotes. The last four signs are the full-width ones.
FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20])')
# Such as 007, 1E5 or 3-4. A plain whole number comes back from a spreadsheet as it went in.
_ALTERED = re.compile(r"(?![1-9]\d{0,10}$)\d[\d.,:/eE+%-]*$")


def guarded(text: str) -> str:
    """With an apostrophe where a spreadsheet would otherwise work the text out."""
    return f"'{text}" if _ALTERED.match(text) else FORMULA.sub("'", text)


def unguarded(text: str) -> str:
    """The inverse of `guarded`. Other apostrophes stay, as in 's-Hertogenbosch."""
    if "'" not in text:
        return text
    return re.sub(
        r"(?:^|(?<=[;\t\r\n]))'",
        lambda mark: "" if guarded(text[mark.end() :]).startswith("'") else "'",
        text,
    )
