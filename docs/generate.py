"""Writes the docs' generated tables and the scenario's schema: python docs/generate.py"""

import importlib
import inspect
import json
import math
import pkgutil
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer.main
from pydantic.fields import FieldInfo

import battrain.model
from battrain.arrays import Range
from battrain.cli.app import app
from battrain.io.scenario.schema import scenario_schema
from battrain.model.base import Model
from battrain.model.chemistry import TYPICAL
from battrain.model.costs import SOURCES, default_of

DOCS = Path(__file__).parent
SCHEMA = DOCS / "scenario.schema.json"
BLOCK = re.compile(r"^<!-- generated: (?P<name>[^\n]+) -->$.*?^<!-- end -->$", re.M | re.S)
# A flag, or a name with an underscore in it.
CODE = re.compile(r"(?<![\w`-])(--[a-z][\w-]*|(?:\w+\.)*[a-z]\w*_\w+(?:=-?\w+(?:,\w+)*)?)")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)

    escaped = ([cell.replace("|", r"\|") for cell in row] for row in rows)
    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, escaped)])


def prose(text: str | None) -> str:
    """The first paragraph of a help text, as one line of Markdown."""
    first = " ".join(inspect.cleandoc(text or "").partition("\n\n")[0].split())
    return CODE.sub(r"`\1`", first).replace("<", "&lt;")


def literal(value: Any) -> str:
    """A value as a scenario file has it; nothing for one that is unset or empty."""
    if isinstance(value, bool | str):
        return f"`{json.dumps(value)}`" if value != "" else ""
    if isinstance(value, int | float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}").replace("-", "−")
    if isinstance(value, tuple):
        return ", ".join(f"({literal(v)})" if isinstance(v, tuple) else literal(v) for v in value)
    return ""


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def allowed(field: FieldInfo) -> str:
    """The field's choices, the model that it holds, or its range."""
    rules = [*field.metadata, *parts(field.annotation)]
    for rule in rules:
        if get_origin(rule) is Literal:
            return literal(get_args(rule))
        if isinstance(rule, type(Model)) and rule in models():
            return f"[{rule.__name__}](#{rule.__name__.lower()})"
        if isinstance(rule, Range):
            return span(rule.low, rule.high)
    ge, gt, le, lt = (
        next((getattr(rule, side) for rule in rules if hasattr(rule, side)), None)
        for side in ("ge", "gt", "le", "lt")
    )
    low, high = (ge if gt is None else gt), (le if lt is None else lt)
    return span(low, high, "over " * (gt is not None), "under " * (lt is not None))


def span(low: float | None, high: float | None, over: str = "", under: str = "") -> str:
    start, end = ("" if x is None or math.isinf(x) else literal(x) for x in (low, high))
    if start and end:
        return f"{over}{start} to {under}{end}"
    return (start and (over or "from ") + start) or (end and (under or "up to ") + end)


def models() -> list[type[Model]]:
    for module in pkgutil.walk_packages(battrain.model.__path__, "battrain.model."):
        importlib.import_module(module.name)
    found = [Model]
    for model in found:
        found += model.__subclasses__()
    return [
        model
        for model in sorted(found, key=lambda model: model.__name__)
        if model.model_fields
        and model.__module__.startswith("battrain.model.")
        and not model.__name__.startswith("_")
    ]


def field_blocks() -> dict[str, str]:
    blocks = {}
    for model in models():
        rows = [
            (
                f"`{name}`",
                "required" if field.is_required() else literal(field.default),
                allowed(field),
                prose(field.description),
            )
            for name, field in model.model_fields.items()
        ]
        fields = table(("Field", "Default", "Range", "Meaning"), rows)
        blocks[model.__name__] = f"{prose(model.__doc__)}\n\n{fields}"
    names = dict.fromkeys(name for values in TYPICAL.values() for name in values)
    blocks["chemistries"] = table(
        ("Field", *map(literal, TYPICAL)),
        ((f"`{name}`", *(literal(v.get(name)) for v in TYPICAL.values())) for name in names),
    )
    return blocks


def cost_blocks() -> dict[str, str]:
    rows = ((f"`{key}`", f"{default_of(key):,.10g}", source) for key, source in SOURCES.items())
    return {"cost defaults": table(("Key", "Default", "Source"), rows)}


def option_rows(command: Any) -> Iterator[tuple[str, str, str]]:
    for option in command.params:
        if getattr(option, "hidden", False):
            continue
        flags = [flag for flag in (*option.opts, *option.secondary_opts) if flag.startswith("-")]
        usage = f"{' / '.join(flags)} {option.metavar or ''}".strip() or option.name.upper()
        default = "" if isinstance(option.default, bool) else literal(option.default)
        yield f"`{usage}`", "required" if option.required else default, prose(option.help)


def command_blocks() -> dict[str, str]:
    """A group lists its commands. An option that several commands have stands once."""
    root: Any = typer.main.get_command(app)
    header = ("Option", "Default", "Meaning")
    users = defaultdict(list)
    for name, command in root.commands.items():
        for row in option_rows(command):
            users[row].append(name)
    listed = [(f"[`{n}`](#{n})", prose(command.help)) for n, command in root.commands.items()]
    listed += [(usage, meaning) for usage, _, meaning in option_rows(root)]
    shared = [(*row, ", ".join(names)) for row, names in users.items() if len(names) > 1]
    blocks = {
        "battrain": table(("Command", "Does"), listed),
        "shared options": table((*header, "Commands"), shared),
    }
    for name, command in root.commands.items():
        if hasattr(command, "commands"):
            inner = [(f"`{n}`", prose(c.short_help or c.help)) for n, c in command.commands.items()]
            blocks[f"battrain {name}"] = table(("Command", "Does"), inner)
        else:
            own = [row for row, names in users.items() if names == [name]]
            blocks[f"battrain {name}"] = table(header, own) if own else ""
    return blocks


def filled(page: Path, blocks: dict[str, str]) -> str:
    """The page with its blocks written afresh. One that it lacks gets a section at the end."""
    text = page.read_text(encoding="utf-8")
    present = [found["name"] for found in BLOCK.finditer(text)]
    if gone := [name for name in present if name not in blocks]:
        raise ValueError(f"{page}: nothing generates {gone}; remove or rename the markers")
    for name in blocks:
        if name not in present:
            heading = name.removeprefix("battrain ")
            text += f"\n## {heading}\n\n<!-- generated: {name} -->\n<!-- end -->\n"
    return BLOCK.sub(
        lambda m: f"<!-- generated: {m['name']} -->\n\n{blocks[m['name']]}\n\n<!-- end -->", text
    )


def pages() -> dict[Path, str]:
    """What each page with generated tables should hold."""
    sources = {"reference/fields.md": field_blocks(), "reference/commands.md": command_blocks()}
    sources["reference/costs.md"] = cost_blocks()
    return {DOCS / name: filled(DOCS / name, blocks) for name, blocks in sources.items()}


if __name__ == "__main__":
    for path, text in (pages() | {SCHEMA: json.dumps(scenario_schema(), indent=2) + "\n"}).items():
        path.write_text(text, encoding="utf-8", newline="\n")
