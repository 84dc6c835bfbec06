"""`battrain line`."""

import json
from pathlib import Path

import battrain as bt
from maps import valley

COMMAND = ("line", "map.json", "--origin", "town", "--destination", "Quay")


def test_it_writes_the_table_and_the_picture_and_replaces_neither_unasked(battrain, tmp_path):
    route = valley().read(tmp_path, dwell_s=20)
    before = Path("line.csv").read_bytes()
    status, _, err = battrain(*COMMAND)
    assert (status, Path("line.csv").read_bytes()) == (2, before)
    assert "line.csv: exists" in err
    Path("other.png").write_text("mine")
    assert "other.png: exists" in battrain(*COMMAND, "--out", "other.csv")[2]
    status, out, _ = battrain(*COMMAND, "--force", "--dwell-s", 20, "--json")
    summary = json.loads(out)
    assert [summary[f"{key}_km"] for key in ("length", "electrified", "tunnel")] == [6, 2, 2]
    assert (status, summary["notes"]) == (0, list(route.notes))
    assert bt.read_route(summary["file"]) == route
    assert Path(summary["picture"]).read_bytes().startswith(b"\x89PNG")


def test_it_prints_the_line_with_its_heights_and_notes(battrain, tmp_path):
    valley().station("$a^$", 5000).write(tmp_path)
    track = {"type": "LineString", "coordinates": [[10 + i / 500, 0, 50 + i] for i in range(29)]}
    Path("heights.json").write_text(json.dumps(track))
    flags = ("--elevation", "heights.json", "--out", "new.csv")
    status, out, _ = battrain(*COMMAND, *flags)
    assert status == 0
    for words in ("6.0 km long", "height of 50 m", "5.00  $a^$", "© OpenStreetMap"):
        assert words in out


def test_a_failure_leaves_no_file(battrain, tmp_path):
    valley().write(tmp_path)
    before = set(tmp_path.iterdir())
    status, _, err = battrain(*COMMAND, "--via", "-1.5,52", "--out", "new.csv")
    assert (status, set(tmp_path.iterdir())) == (2, before)
    assert "via: -1.50000,52.00000 is" in err
