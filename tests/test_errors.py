import importlib
import json
import sys

import pytest

import battrain as bt
import support

TABLE = "km,‰,km/h,stop,colour\n0,1,80,Plzeň,red\n2,,,b,\n".encode("cp1250")
WEAK = support.railcar().model_dump(exclude_unset=True, mode="json") | {"max_force_kn": 0.1}
FILES = {
    "line.csv": TABLE,
    "log.csv": b"s,km/h,colour\n0,0,red\n1,90,\n",
    "train.json": json.dumps(WEAK).encode(),
    "fleet.toml": b'format = 1\nroutes.a.file = "line.csv"\ntrains.b.file = "train.json"\n'
    b'duties = [{ name = "A", train = "b", trips = [{ route = "a" }] }]',
}


@pytest.mark.parametrize(
    "call",
    [
        "bt.read_route('line.csv')",
        "bt.read_speed_log('log.csv')",
        "bt.read_train('train.json')",
        "bt.read_scenario('fleet.toml')",
        f"bt.Train(**{WEAK})",
        f"bt.Train.model_validate({WEAK})",
        "bt.example('regional').trains['railcar'].replace(max_force_kn=0.1)",
    ],
)
def test_a_warning_points_at_the_users_line(tmp_path, monkeypatch, call):
    """Even in a module that is being imported, and whose name begins as ours does."""
    for name, raw in FILES.items():
        (tmp_path / name).write_bytes(raw)
    (tmp_path / "battrain_fleet.py").write_text(f"import battrain as bt\n{call}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(bt.InputWarning) as said:
        importlib.import_module("battrain_fleet")
    del sys.modules["battrain_fleet"]
    assert {(w.filename, w.lineno) for w in said} == {(str(tmp_path / "battrain_fleet.py"), 2)}
