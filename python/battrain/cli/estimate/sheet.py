"""A design sheet: named figures, printed for people or as JSON."""

import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any

import typer

from battrain.cli.deliver import console, print_json
from battrain.cli.options import flag, refuse_given
from battrain.engine.results import plain
from battrain.report.blocks import Table
from battrain.report.terminal import as_grid


class Sheet:
    """Collects a command's figures. `inputs` are its options, defaults included.

    A formula finds its arguments by name in `known`: the options that are set, then the figures.
    """

    def __init__(self, title: str, context: typer.Context) -> None:
        self._title = title
        self._context = context
        self._rows: list[tuple[str, str, float, str]] = []
        self.inputs = {
            option.name: context.params[option.name]
            for option in context.command.params
            if option.name and option.name != "as_json"
        }
        self.known = {name: value for name, value in self.inputs.items() if value is not None}

    def add(self, key: str, label: str, value: float, unit: str = "") -> float:
        """Put a figure on the sheet, under `key` in JSON, and hand it back."""
        self._rows.append((key, label, value, unit))
        self.known.setdefault(key, value)
        return value

    def solve(self, formula: Callable[..., Any], **given: Any) -> Any:
        known, names = self.known | given, inspect.signature(formula).parameters
        return formula(**{name: known[name] for name in names if name in known})

    def work(self, formula: Callable[..., Any], label: str, unit: str = "", **given: Any) -> float:
        """Solve a formula, and put its figure on the sheet under the formula's name."""
        return self.add(formula.__name__, label, self.solve(formula, **given), unit)

    def drop(self, names: Iterable[str], reason: str) -> None:
        """Leave out options that have no effect, and refuse those that the user gave."""
        given = {}
        for name in names:
            value, source = self.inputs.pop(name), self._context.get_parameter_source(name)
            if source is not None and source.name != "DEFAULT":
                given[name] = value
        refuse_given(given, f"has no effect {reason}")

    def show(self, as_json: bool) -> None:
        if as_json:
            figures = {key: value for key, _, value, _ in self._rows}
            print_json(plain(figures | {"inputs": self.inputs}))
            return
        rows = [(label, _figure(value), unit) for _, label, value, unit in self._rows]
        inputs = [
            f"{flag(name)}={item:g}" if isinstance(item, float) else f"{flag(name)}={item}"
            for name, value in self.inputs.items()
            for item in (value if isinstance(value, list | tuple) else [value])
            if item is not None
        ]
        out = console()
        out.print(self._title, end="\n\n")
        out.print(as_grid(Table(self._title, (), "lrl", rows)))
        out.print("\nFrom " + " ".join(inputs))


def _figure(value: float) -> str:
    if math.isinf(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
