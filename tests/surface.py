"""The public surface as plain data. `python tests/surface.py` prints tests/fixtures/released.json.

Each name maps to what a caller can pass to it: keywords, flags, and positions such as "#0". These
are "required" or "optional". A name that takes nothing, such as a result's field, maps to {}.
"""

import dataclasses
import inspect
import json
import typing

import pydantic
import typer

import battrain as bt
from battrain.cli.app import app


def surface():
    found = dict(_command("battrain", typer.main.get_command(app)))
    for module in (bt, bt.formulas, bt.plot):
        for name in module.__all__:
            found.update(_described(f"{module.__name__}.{name}", getattr(module, name)))
    return found


def breaks(released, current):
    """What a program that was written against `released` could trip over in `current`."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        old, new = released[name], current[name]
        found += [f"{name} no longer takes {key}" for key in old if key not in new]
        found += [
            f"{name} now requires {key}"
            for key, need in new.items()
            if need == "required" and old.get(key) != "required"
        ]
    return sorted(found)


def _need(is_required):
    return "required" if is_required else "optional"


def _described(name, value):
    if inspect.isclass(value):
        yield from _class(name, value)
    else:
        yield name, _parameters(value) if inspect.isroutine(value) else {}


def _parameters(function):
    found = {}
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for index, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found["*" if each.kind is each.VAR_POSITIONAL else "**"] = "optional"
            continue
        if each.kind is not each.POSITIONAL_ONLY:
            found[each.name] = _need(each.default is each.empty)
        if each.kind is not each.KEYWORD_ONLY:
            found[f"#{index} {each.name}"] = "optional"
    return found


def _class(name, kind):
    fields = kind.model_fields if issubclass(kind, pydantic.BaseModel) else {}
    yield name, {key: _need(field.is_required()) for key, field in fields.items()}
    ours = [base for base in kind.__mro__ if base.__module__.startswith("battrain")]
    for member in {key for base in ours for key in vars(base)}:
        if not member.startswith(("_", "model_")) or member == "__len__":
            value = getattr(kind, member)
            yield f"{name}.{member}", _parameters(value) if callable(value) else {}
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if not field.name.startswith("_"):
            yield f"{name}.{field.name}", {}
            for item in filter(dataclasses.is_dataclass, typing.get_args(field.type)):
                if item.__name__ not in bt.__all__:  # it has no public name, only public fields
                    yield from _class(f"{name}.{field.name}[]", item)


def _command(name, command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    takes = {f"#{index}": _need(p.required) for index, p in enumerate(arguments)}
    takes |= {flag: _need(p.required) for p in options for flag in p.opts + p.secondary_opts}
    yield name, takes
    for word, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", inner)


if __name__ == "__main__":
    lines = (f" {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(surface().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
