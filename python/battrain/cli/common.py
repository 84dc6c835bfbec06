"""What the commands share: options, the scenario argument, and how results are shown."""

import contextlib
import json
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from battrain.errors import InputError, suggest
from battrain.examples import NAMES, example
from battrain.files import check_output
from battrain.io.scenario.reader import read_scenario
from battrain.model import Scenario
from battrain.report.blocks import Findings
from battrain.report.terminal import as_text


def option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **more)


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
ScenarioName = Annotated[
    str | None,
    typer.Argument(
        metavar="SCENARIO", help=f"A file, or one of {', '.join(NAMES)}; unset: {NAMES[0]}."
    ),
]
Report = Annotated[Path | None, option("--report", "FILE.html", "Write a self-contained report.")]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same days.", min=0)]
Threads = Annotated[int | None, option("--threads", "N", "Unset: every core.", min=1)]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on a Dask cluster: tcp://HOST:8786.")
]
WithSensitivity = Annotated[
    bool | None,
    typer.Option(
        "--sensitivity/--no-sensitivity",
        help="Find what drives the lowest charge; unset: only for a report.",
        show_default=False,
    ),
]


def console(*, stderr: bool = False) -> Console:
    """A console on which names from users' files stay text: no markup, emoji or colouring."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_findings(findings: Findings) -> None:
    print(as_text(findings, console()))


def load_scenario(name: str | None) -> Scenario:
    """A file comes before the built-in example of the same name."""
    if name is None:
        return example()
    if name in NAMES and not os.path.isfile(name):  # noqa: PTH113
        return example(name)
    if name.replace("-", "").isalpha() and not os.path.lexists(name):
        raise InputError(f"{name}: there is no such file or example; {suggest(name, NAMES)}")
    return read_scenario(name)


def check_outputs(
    outputs: Sequence[tuple[Path | None, Sequence[str]]], inputs: Sequence[str | Path | None]
) -> None:
    """Refuse each (path, its suffixes) that cannot be written, or that would replace an input."""
    read = [name for name in inputs if name is not None and os.path.isfile(name)]  # noqa: PTH113
    for path, suffixes in outputs:
        if path and check_output(path, suffixes).exists() and any(map(path.samefile, read)):
            raise InputError(f"{path}: is an input of this command; write to another file")


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Keeps the warnings that are shown, as a report must list what was assumed."""
    noted: list[str] = []
    show = warnings.showwarning

    def note(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if str(message) not in noted:
            noted.append(str(message))
            show(message, *args, **kwargs)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield noted
