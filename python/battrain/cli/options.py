"""The options that several commands take, and the scenario argument."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from battrain.cli.settings import as_asked
from battrain.errors import InputError, suggest
from battrain.examples import NAMES, example_source
from battrain.io.scenario.reader import scenario_source
from battrain.io.scenario.source import Source
from battrain.model import Scenario
from battrain.model.base import refuse
from battrain.report.units import showing

_VALUES = re.compile(r"""[^"']+""")  # bare, or between quotes


def option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **more)


def _show_in(context: typer.Context, name: str) -> str:
    """For the rest of the command, which therefore need not pass it on."""
    context.with_resource(showing(name, "--units"))
    return name


Units = Annotated[
    str,
    option("--units", "UNITS", "Show km or miles; JSON and tables stay metric.", callback=_show_in),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
ScenarioName = Annotated[
    str | None,
    typer.Argument(
        metavar="SCENARIO", help=f"A file, or one of {', '.join(NAMES)}; unset: {NAMES[0]}."
    ),
]
Report = Annotated[Path | None, option("--report", "FILE.html", "Write a self-contained report.")]
Reliability = Annotated[
    float, option("--reliability", "SHARE", "Of days on which no duty may fail.")
]
MaxLateness = Annotated[
    float | None, option("--max-lateness-s", "S", "A day with a later train fails too.")
]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same days.", min=0)]
Threads = Annotated[int | None, option("--threads", "N", "Unset: every core.", min=1)]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on a Dask cluster: tcp://HOST:8786.")
]
Settings = Annotated[
    list[str] | None,
    option("--set", "KEY=VALUE", "Change a value, as in conditions.temperature_c=-15; repeatable."),
]
WithSensitivity = Annotated[
    bool | None,
    typer.Option(
        "--sensitivity/--no-sensitivity",
        help="Find what drives the lowest charge; unset: only for a report.",
        show_default=False,
    ),
]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def refuse_given(options: Mapping[str, Any], reason: str) -> None:
    """Refuse each of the `options` that is set."""
    refuse((flag(name), reason) for name, value in options.items() if value is not None)


def load_scenario(
    name: str | None, settings: list[str] | None = None, variations: list[str] | None = None
) -> Scenario:
    return as_asked(_source(name), name or NAMES[0], settings or (), variations or ())


def files_of(name: str | None, settings: list[str] | None = None) -> Iterator[Path]:
    """The scenario's file, and whatever it or a setting may name as a file beside it."""
    texts = [text for each in settings or () for text in _VALUES.findall(each.partition("=")[2])]
    if name is not None and os.path.isfile(name):  # noqa: PTH113
        yield Path(name)
        texts += _texts(_source(name).document)
    yield from (Path(name or "").parent / text for text in texts)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _source(name: str | None) -> Source:
    """A file comes before the built-in example of the same name."""
    if name is None or (name in NAMES and not os.path.isfile(name)):  # noqa: PTH113
        return example_source(name or NAMES[0])
    if name.replace("-", "").isalpha() and not os.path.lexists(name):
        raise InputError(f"{name}: there is no such file or example; {suggest(name, NAMES)}")
    return scenario_source(name)
