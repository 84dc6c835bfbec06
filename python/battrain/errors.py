"""What battrain raises and warns of, and the wording that every layer shares."""

import contextlib
import contextvars
import difflib
import importlib
import reprlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from types import ModuleType

_MOST_LISTED = 30
_NOT_USERS = frozenset(
    {"battrain", "pydantic", "pydantic_core", "numpy", "scipy"}
    | {"collections", "contextlib", "copy", "dataclasses", "functools", "typing"}
    | {"importlib", "_frozen_importlib", "_frozen_importlib_external"}
)
PRINTABLE_BITS = 14_000  # Python refuses to write an integer of over 4,300 digits
_cautions: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("kept", default=None)
_held: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("held", default=None)


class InputError(ValueError):
    """Bad input. The message names the place, the value and the remedy.

    `problems` holds one (key, message) pair for each fault; the key may be empty.
    """

    def __init__(self, message: str, problems: Iterable[tuple[str, str]] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems) or (("", message),)


class InputWarning(UserWarning):
    """Input that is valid but implausible, or an assumption made in its place."""


def warn(message: str) -> None:
    """Warn at the user's line: the first caller outside battrain and what it works through."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level, frame = 2, sys._getframe(1)
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _NOT_USERS:
        # `warnings` does not count the frames of an import.
        level += "importlib._bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


@contextlib.contextmanager
def withheld() -> Iterator[list[str]]:
    """The block's warnings, which are not given. Other threads warn as before."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def caution(message: str) -> None:
    """Warn of something that may change the result. The model that is being read keeps it among
    its notes, and so it goes with every result into its report."""
    if (kept := _cautions.get()) is not None and message not in kept:
        kept.append(message)
    warn(message)


@contextlib.contextmanager
def keeping_cautions() -> Iterator[list[str]]:
    """The cautions that are given within the block."""
    kept: list[str] = []
    token = _cautions.set(kept)
    try:
        yield kept
    finally:
        _cautions.reset(token)


def listed(problems: Iterable[tuple[str, str]], place: str = "") -> InputError:
    """One error for all (key, message) `problems`, headed by the file or model they are in."""
    problems = tuple(problems)
    lines = [f"{key}: {message}" if key else message for key, message in problems]
    head = f"{place}: " if place else ""
    if len(lines) == 1:
        return InputError(head + lines[0], problems)
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more"]
    return InputError("\n  ".join([f"{head}{len(problems)} problems", *lines]), problems)


@contextlib.contextmanager
def within(place: object) -> Iterator[None]:
    """Head the block's InputError with the file or option that it is in."""
    try:
        yield
    except InputError as error:
        raise listed(error.problems, str(place)) from None


def suggest(name: object, valid: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or the choice."""
    valid = list(valid)
    text = str(name)[:200]
    nearest = (
        [option for option in valid if option.casefold() == text.casefold()]
        or difflib.get_close_matches(text, valid, n=1)
        or [option for option in valid if text and option.startswith(text)]
    )
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    if not valid:
        return "there are none to choose from"
    more = ", ..." if len(valid) > _MOST_LISTED else ""
    return "choose from " + ", ".join(map(repr, valid[:_MOST_LISTED])) + more


def quote(value: object) -> str:
    """A value as a message shows it: short, whatever its size."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, int) and value.bit_length() > PRINTABLE_BITS:
        return "a number of thousands of digits"
    short = reprlib.Repr()
    short.maxlevel, short.maxstring, short.maxother = 2, 80, 80
    return short.repr(value)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:  # one that is there but broken speaks for itself
        raise ImportError(
            f'{purpose} needs {module.partition(".")[0]}: run pip install "battrain[{extra}]" '
            f'(in a clone, pip install ".[{extra}]")'
        ) from error
