"""A result at the Python prompt."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_MOST_ITEMS = 16


def as_text(name: str, figures: Mapping[str, Any]) -> str:
    """As a dataclass shows itself, but short whatever the number of samples and duties."""
    return f"{name}({', '.join(f'{key}={_brief(value)}' for key, value in figures.items())})"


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
