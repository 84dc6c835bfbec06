"""What the commands share: JSON output and the consoles."""

import json
from typing import Annotated, Any

import typer
from rich.console import Console

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]


def console(*, stderr: bool = False) -> Console:
    """A console on which names from users' files stay text: no markup, emoji or colouring."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))
