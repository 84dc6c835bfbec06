"""What a page's sections are made of: numbered figures, tables that fold, and answers."""

import functools
import itertools
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from matplotlib.axes import Axes

from battrain.report import inputs, markup
from battrain.report.answers import Answer
from battrain.report.blocks import Table
from battrain.report.markup import element
from battrain.report.svg import inline_svg
from battrain.report.words import count

_SHORT_ROWS, _OPEN_ROWS = 15, 120
_WIDE_FIELD, _EARLY_WARNINGS, _SHORTEST_GIST, _LONGEST_GIST = 42, 600, 25, 160  # characters
_CLAUSE_END, _WHOSE = re.compile(r"[.:;] "), re.compile(r"For (?:the base|.*?(?:['\"]| more)): ")


class Figures:
    """Numbers a page's figures as they are made."""

    def __init__(self) -> None:
        self._numbers = itertools.count(1)

    def __call__(
        self, caption: str, height_in: float, plot: Callable[..., Axes], of: object, **which: Any
    ) -> str:
        draw, number = functools.partial(plot, of, **which), next(self._numbers)
        return (
            f"<figure><div role='img' aria-labelledby='figure-{number}'>"
            f"{inline_svg(draw, height_in, number)}</div><figcaption id='figure-{number}'>"
            f"{markup.text(f'Figure {number}. {caption}')}</figcaption></figure>"
        )


def section(title: str, body: Iterable[str], kind: str = "") -> str:
    """Nothing, if it has no body."""
    inside = "\n".join(filter(None, body))
    opening = f"<section class='{kind}'>" if kind else "<section>"
    return f"{opening}{element('h2', title)}\n{inside}</section>" if inside else ""


def answers(first: Answer, *others: Answer, evidence: str = "") -> Iterator[str]:
    """All on the first page: so their evidence follows them, and then the rest of long warnings."""
    doubts = [warning for each in (first, *others) for warning in each.warnings]
    is_long = bool(others or evidence) and len("".join(doubts)) > _EARLY_WARNINGS
    late = [warning for warning in doubts if is_long and _gist(warning) != warning]
    verdict = "verdict" + {True: " passed", False: " failed", None: ""}[first.passed]
    for given in (first, *others):
        early = [_gist(warning) if is_long else warning for warning in given.warnings]
        yield _answer(given._replace(warnings=early), verdict * (given is first))
    yield from (f"<div class='evidence'>{table(each.table)}</div>" for each in others if each.table)
    yield evidence
    yield section("The warnings in full", [markup.warnings(late)], "notes")


def _gist(warning: str) -> str:
    """Its first clause that says something, after the options that it is about."""
    whose = found[0] if (found := _WHOSE.match(warning)) else ""
    said = warning.removeprefix(whose)
    end = _CLAUSE_END.search(said, _SHORTEST_GIST, _LONGEST_GIST)
    gist = said[: end.start()] if end else textwrap.shorten(said, _LONGEST_GIST, placeholder="…")
    return f"{whose}{gist} (in full below)." if len(said) > _LONGEST_GIST else warning


def _answer(given: Answer, kind: str) -> str:
    parts = [
        element("h2", given.question) if given.question else "",
        element("p", given.lead, "answer"),
        markup.warnings(given.warnings),
        element("p", " ".join(given.details)) if given.details else "",
    ]
    return f"<section class='{kind} question'>{''.join(parts)}</section>"


def selection(total: int, most: int, which: str, things: str) -> str:
    return element("p", f"The {most} {which} of {total:,} {things}.", "lead") * (total > most)


def table(shown: Table, *, captioned: bool = True, may_open: bool = True) -> str:
    """A long table is folded, and printed only once it has been opened."""
    shown, captioned = shown.shortened(inputs.MOST_ROWS), captioned and bool(shown.title)
    if not shown.head and len(shown.rows) <= _OPEN_ROWS:
        return fields(shown)
    most = 2 * shown.most_at_a_glance if shown.most_at_a_glance else _OPEN_ROWS
    if may_open and len(shown.rows) <= most:
        whole = markup.table(shown, captioned=captioned)
        return f"<div class='short'>{whole}</div>" if len(shown.rows) <= _SHORT_ROWS else whole
    glance = markup.table(shown.at_a_glance()) if shown.most_at_a_glance else ""
    summary = element("summary", f"{shown.title}: {count(len(shown.rows) + shown.left_out, 'row')}")
    folded = f"<details>{summary}{markup.table(shown, captioned=False)}</details>"
    return f"<div class='short'>{glance}</div>" * bool(glance) + folded


def fields(shown: Table) -> str:
    pairs = [(name, " ".join(rest).strip()) for name, *rest in shown.rows]
    items = "".join(
        ("<div class='wide'>" if len(name + value) > _WIDE_FIELD else "<div>")
        + f"{element('dt', name)}{element('dd', value)}</div>"
        for name, value in pairs
    )
    note = element("p", shown.note, "note") if shown.note else ""
    return f"<div class='short'>{element('h3', shown.title)}<dl>{items}</dl>{note}</div>"
