"""Puts a weather file into the text of a new scenario, in place of the draws that it replaces."""

import os
import re
from pathlib import Path

import tomli_w

from battrain.errors import InputError
from battrain.model import Scenario
from battrain.model.weather import KEYS


def with_weather(
    scenario: Scenario, text: str, path: Path, file: Path, utc_offset_h: float | None
) -> tuple[Scenario, str]:
    """`text` is to be written to `path`."""
    offset = {} if utc_offset_h is None else {"utc_offset_h": utc_offset_h}
    try:
        scenario = scenario.changed({"weather": {"file": file, **offset}})
    except InputError as error:
        message = re.sub(r"^weather(\.\w+)?: ", "", str(error))
        raise InputError(
            f"--weather: {message.replace('utc_offset_h', '--utc-offset-h')}"
        ) from None
    for key in set(KEYS.values()) - scenario.uncertainty.keys():
        text = re.sub(rf'(?m)^"{re.escape(key)}" = {{ distribution.*\n', "", text)
    try:
        name = Path(os.path.relpath(file.resolve(), path.resolve().parent))
    except ValueError:  # on another drive
        name = file.resolve()
    pairs = ", ".join(tomli_w.dumps({"file": name.as_posix(), **offset}).rstrip().split("\n"))
    line = f"# Each sampled day is a day of this file.\nweather = {{ {pairs} }}\n"
    return scenario, re.sub(r"(?m)^format = .*\n", lambda found: found[0] + line, text, count=1)
