"""TOML, JSON or YAML text as plain dicts and lists, recognised from the content."""

import json
import re
import tomllib
from collections import Counter
from typing import Any

from battrain.errors import InputError, quote
from battrain.files import PathLike
from battrain.io.documents.faults import DEEPEST, TOO_DEEP, syntax_error
from battrain.io.source import decoded

_FIRST_LINE = re.compile(r"^[^\S\n]*+([^#\s].*)", re.MULTILINE)
_JSON = re.compile(r"""\s*+(?:/[/*]|\{\s*+["'}/]|\[\s*+[{\[]\s*+[-\d"]\w*+"?\s*+[,:])""")
_YAML = re.compile(r"""[-%{&!?]|(?!\[)(?:[^"':=#]|"[^"]*+"|'[^']*+')*+:""")
# tomllib's time is quadratic in the parts of one dotted key.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{DEEPEST}}}""")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


def parse_document(raw: bytes, path: PathLike, encoding: str | None = None) -> dict[str, Any]:
    """The table at the top of a TOML, JSON or YAML file."""
    with decoded(raw, path, encoding) as text:
        return _document(text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), path)


def _document(text: str, path: PathLike) -> dict[str, Any]:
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
    from battrain.io.documents.yaml import parse_yaml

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
