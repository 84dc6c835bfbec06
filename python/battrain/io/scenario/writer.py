"""Saves a scenario."""

from battrain.files import SCENARIO, PathLike, atomically, check_output
from battrain.io.scenario.toml import scenario_text
from battrain.model import Scenario
from battrain.model.base import check_model


def write_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write one .toml file, which `read_scenario` reads as an equal scenario."""
    text = scenario_text(check_model("scenario", scenario, Scenario))
    with atomically(check_output(path, SCENARIO)) as partial:
        partial.write_text(text, encoding="utf-8")
