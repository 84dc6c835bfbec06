"""The built-in scenarios. Each is one commented TOML file, which `battrain init` copies."""

from importlib import resources
from importlib.resources.abc import Traversable

from battrain.errors import InputError, quote, suggest
from battrain.io.scenario.reader import scenario_source
from battrain.io.scenario.source import Source
from battrain.model import Scenario

NAMES = ("regional", "uerikon-bauma", "park-railway")


def example(name: str = "regional") -> Scenario:
    """A built-in scenario: "regional", "uerikon-bauma" or "park-railway"."""
    return example_source(name).scenario()


def example_source(name: str) -> Source:
    with resources.as_file(_file(name)) as path:
        return scenario_source(path)


def example_text(name: str = "regional") -> str:
    """The TOML text of a built-in scenario, with its comments."""
    return _file(name).read_text(encoding="utf-8")


def _file(name: str) -> Traversable:
    if not isinstance(name, str) or name not in NAMES:
        raise InputError(f"there is no example {quote(name)}; {suggest(name, NAMES)}")
    return resources.files(__name__) / f"{name}.toml"
