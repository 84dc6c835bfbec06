"""Names the keys of a foreign format's document that the model has no use for."""

import re
from collections.abc import Collection

from battrain.errors import caution, quote, warn

_MOST_NAMED = 30
_DESCRIBING = re.compile(
    r"(\b|_)(author|comment|created|date|description|id|licen[cs]e|manufacturer|name|note|operator"
    r"|remark|schema|source|title|url|version|year)s?$",
    re.IGNORECASE,
)


def only_describes(key: str) -> bool:
    return _DESCRIBING.search(key[-200:]) is not None


def name_unused(unused: Collection[str], before: str, after: str) -> None:
    """A key may change the result, unless its name says that it only describes."""
    for say, describing in ((caution, False), (warn, True)):
        if keys := [quote(key) for key in unused if only_describes(key) == describing]:
            more = f" and {len(keys) - _MOST_NAMED} more" if len(keys) > _MOST_NAMED else ""
            say(f"{before} [{', '.join(keys[:_MOST_NAMED])}]{more}; {after}")
