"""A design sheet: named figures, printed for people or as JSON."""

import math
from collections.abc import Iterable
from typing import Any

import typer
from rich.table import Table

from battrain.cli.common import console, print_json
from battrain.engine.results import plain
from battrain.errors import listed


class Sheet:
    """Collects a command's figures. `inputs` are its options, defaults included."""

    def __init__(self, title: str, context: typer.Context) -> None:
        self._title = title
        self._context = context
        self._rows: list[tuple[str, str, float, str]] = []
        self.inputs = {
            option.name: context.params[option.name]
            for option in context.command.params
            if option.name and option.name != "as_json"
        }

    def add(self, key: str, label: str, value: float, unit: str = "") -> float:
        """Put a figure on the sheet, under `key` in JSON, and hand it back."""
        self._rows.append((key, label, value, unit))
        return value

    def take(self, *names: str) -> dict[str, Any]:
        """Options as the keywords of a formula."""
        return {name: self.inputs[name] for name in names}

    def drop(self, names: Iterable[str], reason: str) -> None:
        """Leave out options that have no effect, and refuse those that the user gave."""
        given = []
        for name in names:
            del self.inputs[name]
            source = self._context.get_parameter_source(name)
            if source is not None and source.name != "DEFAULT":
                given.append((_flag(name), f"has no effect {reason}"))
        if given:
            raise listed(given)

    def show(self, as_json: bool) -> None:
        if as_json:
            figures = {key: value for key, _, value, _ in self._rows}
            print_json(plain(figures | {"inputs": self.inputs}))
            return
        table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
        for justify in ("left", "right", "left"):
            table.add_column(justify=justify, overflow="fold")
        for _, label, value, unit in self._rows:
            table.add_row(label, _figure(value), unit)
        inputs = [
            f"{_flag(name)}={item:g}" if isinstance(item, float) else f"{_flag(name)}={item}"
            for name, value in self.inputs.items()
            for item in (value if isinstance(value, list | tuple) else [value])
            if item is not None
        ]
        out = console()
        out.print(self._title, end="\n\n")
        out.print(table)
        out.print("\nFrom " + " ".join(inputs))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _figure(value: float) -> str:
    if math.isinf(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
