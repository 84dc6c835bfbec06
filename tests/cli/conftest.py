import functools
import json

import pytest

import fleets
import support


@pytest.fixture
def battrain(tmp_path, monkeypatch, capsys):
    """Calls the command in a folder that holds fleet.toml, train.json and line.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    (tmp_path / "fleet.toml").write_text(fleets.SCENARIO)
    train = support.railcar().model_dump(exclude_unset=True)
    (tmp_path / "train.json").write_text(json.dumps(train))
    (tmp_path / "line.csv").write_text(
        "position_m,gradient_permille,speed_limit_kmh,stop\n0,9,80,Town\n2000,3,60,Mill\n5000,,,Quay\n"
    )
    return functools.partial(fleets.command, capsys)
