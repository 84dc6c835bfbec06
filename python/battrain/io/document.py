"""TOML, JSON or YAML text as plain dicts and lists, recognised from the content."""

import json
import re
import tomllib
from collections import Counter
from typing import Any

from battrain.errors import InputError, quote
from battrain.files import PathLike
from battrain.io.source import decode

DEEPEST = 32
TOO_DEEP = f"is nested more than {DEEPEST} levels deep; no railway file needs that"

_FIRST_LINE = re.compile(r"^[^\S\n]*+([^#\s].*)", re.MULTILINE)
_JSON = re.compile(r"""\s*+(?:/[/*]|\{\s*+["'}/]|\[\s*+[{\[]\s*+[-\d"]\w*+"?\s*+[,:])""")
_YAML = re.compile(r"""[-%{&!?]|(?!\[)(?:[^"':=#]|"[^"]*+"|'[^']*+')*+:""")
# tomllib's time is quadratic in the parts of one dotted key.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{DEEPEST}}}""")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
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


def parse_document(raw: bytes, path: PathLike, encoding: str | None = None) -> dict[str, Any]:
    """The table at the top of a TOML, JSON or YAML file."""
    text = decode(raw, path, encoding).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = _parse_pasted(text)
        if not isinstance(document, dict):
            raise InputError(f"must be TOML, JSON or YAML with named keys, not {quote(document)}")
        _check_depth(document)
    except RecursionError:
        raise InputError(f"{path}: {TOO_DEEP}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return document


def syntax_error(language: str, fault: str, text: str, line: int | None) -> InputError:
    """A parser's complaint, with the line that it is about and the likely remedy."""
    if line is None:
        return InputError(f"is not valid {language}: {fault}")
    shown = text.split("\n", line)[:line][-1].strip()[:1000]
    hint = next((f"; {hint}" for sign, hint in _HINTS if re.search(sign, shown)), "")
    return InputError(f"line {line}, {quote(shown)}, is not valid {language}: {fault}{hint}")


def _parse_pasted(text: str) -> Any:
    """Text pasted from a page or a document may have no-break spaces in place of plain ones."""
    try:
        return _parse(text)
    except InputError:
        plain, replaced = re.subn("[\xa0\u202f]", " ", text)
        if not replaced:
            raise
    return _parse(plain)


def _parse(text: str) -> Any:
    first = _FIRST_LINE.search(text)
    if first is None:
        raise InputError("is empty")
    if _JSON.match(text):
        return _json(text)
    if not _YAML.match(first[1]):
        return _toml(text)
    from battrain.io.document_yaml import parse_yaml

    return parse_yaml(text)


def _toml(text: str) -> Any:
    if _LONG_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)$", str(error))
        fault = str(error)[: place.start() if place else None][:200]
        if fault.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            fault += "; give each key once"
        last = text.rstrip().count("\n") + 1 if "end of document" in fault else None
        raise syntax_error("TOML", fault, text, int(place[1]) if place else last) from None


def _json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
        if _SURROGATE.search(text):  # half a pair would fail wherever the name is printed
            json.dumps(document, ensure_ascii=False).encode()
    except InputError:
        raise
    except ValueError as error:
        fault = getattr(error, "msg", str(error))
        at = getattr(error, "pos", 0)
        if text[at : at + 1] in ("]", "}") and text[:at].rstrip().endswith(","):
            fault = f"remove the comma before {text[at]}"
        raise syntax_error("JSON", fault, text, getattr(error, "lineno", None)) from None
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {quote(key)} is given twice; keep one")
    return table


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(DEEPEST):
        level = [
            item
            for parent in level
            for item in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(item, dict | list)
        ]
    if level:
        raise InputError(TOO_DEEP)
