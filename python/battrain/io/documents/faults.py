"""What the parsers say of a document that they cannot read."""

import re

from battrain.errors import InputError, quote

DEEPEST = 32
TOO_DEEP = f"is nested more than {DEEPEST} levels deep; no railway file needs that"

_HINTS = (
    ("[\u2018-\u201e]", "use straight quotes"),
    ("[\u200b-\u200f\ufeff]", "it holds an invisible character; type the line again"),
    ("^```", "remove the lines with ``` around the content"),
    (r'"[^"]*\\', "write a path with / in place of \\"),
    (r"[=:]\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*\d\d?:\d\d", 'put a time in quotes, as in "06:05"'),
    (r"[=:]\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*(?!true|false)[^\W\d]", "put text in quotes"),
    (r"^\s*/[/*]", "JSON has no comments"),
)


def syntax_error(language: str, fault: str, text: str, line: int | None) -> InputError:
    """A parser's complaint, with the line that it is about and the likely remedy."""
    if line is None:
        return InputError(f"is not valid {language}: {fault}")
    shown = text.split("\n", line)[:line][-1].strip()[:1000]
    hint = next((f"; {hint}" for sign, hint in _HINTS if re.search(sign, shown)), "")
    return InputError(f"line {line}, {quote(shown)}, is not valid {language}: {fault}{hint}")
