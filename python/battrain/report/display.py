"""A result at the Python prompt and in a notebook."""

import dataclasses
from typing import Any

import numpy as np

from battrain.engine.results import Day
from battrain.report.content import findings_of
from battrain.report.markup import fragment

_MOST_ITEMS = 16


def as_html(result: Any) -> str | None:
    findings = findings_of(result)
    return None if findings is None else fragment(findings)


def as_text(result: Any) -> str:
    """As a dataclass shows itself, but short whatever the number of samples and duties."""
    names = [field.name for field in dataclasses.fields(result) if field.repr]
    if isinstance(result, Day):
        names = ["status", "lowest_soc", "net_kwh", *names]
    figures = ", ".join(f"{name}={_brief(getattr(result, name))}" for name in names)
    return f"{type(result).__name__}({figures})"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<{value.size:,} values>"
    if not isinstance(value, dict | tuple):
        return f"{value:.6g}" if isinstance(value, float) else repr(value)
    items = list(value.values() if isinstance(value, dict) else value)
    if len(items) > _MOST_ITEMS or not all(isinstance(item, int | float) for item in items):
        return f"<{len(items):,} {'item' if len(items) == 1 else 'items'}>"
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, items))})"
    return "{" + ", ".join(f"{key!r}: {_brief(item)}" for key, item in value.items()) + "}"
