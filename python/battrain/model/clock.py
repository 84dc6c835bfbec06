"""Times of day, which may run past 24:00."""

import datetime
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from battrain.errors import InputError, quote

DAY_S = 86_400
_PATTERN = r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$"


def parse_clock(text: str) -> int:
    """Seconds after midnight of "HH:MM" or "HH:MM:SS"."""
    match = re.match(_PATTERN, text.strip()) if isinstance(text, str) else None
    if not match:
        raise InputError(f'must be a time such as "06:05" or "25:10:30", not {quote(text)}')
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def format_clock(seconds: float) -> str:
    """ "HH:MM", or "HH:MM:SS" where the seconds are not zero."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def _normal_form(value: Any) -> str:
    return format_clock(parse_clock(str(value) if isinstance(value, datetime.time) else value))


Clock = Annotated[
    str, BeforeValidator(_normal_form), WithJsonSchema({"type": "string", "pattern": _PATTERN})
]
