import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import battrain as bt
import fleets
from battrain.report.sizing_findings import known_kwh
from fleets import flowing

STUDY = ("study", "fleet.toml", "--samples", 400, "--seed", 7)
SIZE = ("size", "fleet.toml", "--reliability", 0.95, "--samples", 400, "--seed", 7)
TRIP = ("run", "--train", "train.json", "--route", "line.csv")


def printed(battrain, *arguments):
    status, out, err = battrain(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def test_version(battrain):
    assert battrain("--version") == (0, f"battrain {bt.__version__}\n", "")


def test_the_list_of_commands_has_whole_sentences(battrain):
    status, out, _ = battrain("--help")
    assert status == 0
    assert "and where and why, over many sampled days." in " ".join(out.split())
    assert "..." not in out.partition("Commands:")[2]


def test_json_is_the_python_result(battrain):
    assert printed(battrain, *STUDY) == fleets.study().to_dict()
    assert printed(battrain, *SIZE) == fleets.sizing().to_dict()
    assert printed(battrain, "run", "fleet.toml") == bt.simulate_day(fleets.small()).to_dict()


def test_study_says_its_result_and_sends_progress_to_standard_error(battrain):
    status, out, err = battrain(*STUDY)
    result = fleets.study()
    assert status == 0
    assert 0 < result.failures < 400
    assert f"fails on {result.failures} of 400 days" in out
    for word in ("95% confidence", "Lowest charge", "Lateness", "runs flat", "Early", "Late"):
        assert word in flowing(out)
    assert re.search(rf"Quay .* {result.sites['Quay'].peak_kw:.1f}", out)
    assert "All of it is made up." in out
    assert "400/400" in err
    assert "400/400" not in out


def test_the_printed_command_runs_the_worst_day(battrain):
    hint = battrain(*STUDY)[1].rpartition("battrain ")[2]
    day = printed(battrain, *shlex.split(hint))
    lowest = fleets.study().columns["lowest_soc"]
    assert day["lowest_soc"] == lowest.min()
    assert day == fleets.study().day(int(lowest.argmin())).to_dict()
    assert "Duty Early runs flat at 06:2" in battrain(*shlex.split(hint))[1]


def test_a_far_day_runs_without_the_study(battrain):
    status, out, _ = battrain("run", "fleet.toml", "--day", 10**12)
    assert status == 0
    assert "battery health" in out


def test_a_file_comes_before_the_example_of_its_name(battrain):
    assert list(printed(battrain, "run", "park-railway")["duties"]) == ["Shuttle"]
    Path("park-railway").write_text(fleets.SCENARIO)
    assert list(printed(battrain, "run", "park-railway")["duties"]) == ["Early", "Late"]


def test_without_a_file_it_is_the_regional_fleet(battrain):
    assert list(printed(battrain, "study", "--samples", 8)["duties"]) == list("ABCDEF")


def test_a_trip_takes_its_options(battrain):
    train, route = bt.read_train("train.json"), bt.read_route("line.csv", dwell_s=45)
    trip = (*TRIP, "--dwell-s", 45)
    assert printed(battrain, *trip) == bt.simulate(train, route).to_dict()
    timed = bt.simulate(train, route, running_time_s=500)
    assert printed(battrain, *trip, "--running-time-s", 500) == timed.to_dict()
    changed = bt.simulate(
        train.replace(payload_t=12, battery=train.battery.replace(capacity_kwh=80)),
        route.reversed(),
        conditions={"headwind_kmh": -30},
        allowance_percent=8,
    )
    settings = ("train.payload_t=12", "battery.capacity_kwh=80", "conditions.headwind_kmh=30")
    options = ["--reverse", "--allowance-percent=8", *(f"--set={each}" for each in settings)]
    assert printed(battrain, *trip, *options) == changed.to_dict()


def test_a_log_is_replayed(battrain):
    Path("log.csv").write_text("time_s,speed_kmh\n0,0\n40,36\n100,36\n")
    assert printed(battrain, *TRIP, "--log", "log.csv")["distance_km"] == pytest.approx(0.8)


def test_a_train_that_runs_flat_is_a_result(battrain):
    status, out, _ = battrain(*TRIP, "--set", "battery.capacity_kwh=5")
    assert status == 0
    assert re.search("runs flat after .* between Town and Mill", flowing(out))


def test_files_are_written_beside_the_json(battrain):
    result = printed(battrain, *TRIP, "--trace", "trace.json", "--report", "run.html")
    trace = json.loads(Path("trace.json").read_text())
    assert trace["time_s"][-1] == pytest.approx(result["running_time_s"])
    assert "flat out" in Path("run.html").read_text(encoding="utf-8")


def test_a_report_has_sensitivities_and_the_warnings(battrain):
    pytest.importorskip("pyarrow")
    Path("fleet.toml").write_text(fleets.SCENARIO.replace("[80, 60]", "[80, 900]"))
    files = ("--out", "days", "--report", "days/_study.html", "--table", "days.csv")
    result = printed(battrain, *STUDY, *files)
    with pytest.warns(bt.InputWarning):
        assert result == bt.read_study("days").to_dict()
    page = Path("days/_study.html").read_text(encoding="utf-8")
    assert "Sobol" in page
    assert "900 km/h at 3000 m is implausible" in page
    days = np.genfromtxt("days.csv", delimiter=",", names=True, usecols=0)["day"]
    assert days.tolist() == list(range(400))


def test_a_report_in_the_folder_of_the_study_is_written_with_a_warning(battrain):
    pytest.importorskip("pyarrow")
    for _ in range(2):
        status, _, said = battrain(*STUDY, "--out", "days", "--report", "days/r.html")
        assert (status, said.count("part of the study")) == (0, 1)
    assert Path("days/r.html").exists()


def test_a_study_keeps_its_failed_days_at_an_address(battrain, tmp_path):
    pytest.importorskip("pyarrow")
    pytest.importorskip("fsspec")
    address = f"memory:/{tmp_path.as_posix()}"
    result = printed(battrain, *STUDY, "--out", address, "--keep", "failures")
    assert 0 < len(bt.read_study(address).columns["day"]) == result["failures"] < 400
    status, _, said = battrain(*STUDY, "--keep", "some")
    assert (status, "--keep: must be all or failures" in said) == (2, True)


def test_sensitivity_on_request(battrain):
    total = printed(battrain, *STUDY, "--sensitivity")["sensitivity"]["total"]
    assert next(iter(total)) == "battery.state_of_health"
    assert "Sobol" not in battrain(*STUDY)[1]


def test_size_says_its_answer_or_why_there_is_none(battrain):
    status, out, _ = battrain(*SIZE, "--report", "size.html", "--no-sensitivity")
    assert status == 0
    assert f"A battery of {known_kwh(fleets.sizing()).safe:g} kWh" in out
    page = Path("size.html").read_text(encoding="utf-8")
    assert "Reliability against capacity" in page
    assert "Sobol" not in page
    Path("fleet.toml").write_text(fleets.SCENARIO.replace("force_kn = 120", "force_kn = 5"))
    status, out, _ = battrain(*SIZE)
    assert status == 0
    assert "No battery gives railcar a reliability of 95%" in out
    assert "stalls" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study regionl", "did you mean 'regional'"),
        ("study missing.toml", "missing.toml: there is no such file"),
        ("study line.csv", "line.csv"),
        ("study ''", "must be the name of a file"),
        ("study --samples 0", "--samples"),
        ("study --seed -1", "--seed"),
        ("study --threads two", "--threads"),
        ("study --report nowhere/study.html", "does not exist"),
        ("study --report .", "is a folder"),
        ("study --report study.pdf", "must end in .html"),
        ("study --report line.csv/study.html", "line.csv"),
        (f"study --report {'x' * 300}.html", "cannot be written"),
        ("study --table days.xls", "must end in .csv"),
        ("study --out days.csv", "use --table"),
        ("study --out days --table days/all.parquet", "write it elsewhere"),
        ("study --scheduler nonsense", "tcp://HOST:8786"),
        ("study --scheduler ''", "tcp://HOST:8786"),
        ("size --reliability 99.9", "between 0 and 1"),
        ("size --reliability nan", "reliability"),
        ("size --train railcra", "did you mean 'railcar'"),
        ("size --samples 10", "use at least"),
        ("size --report nowhere/size.html", "does not exist"),
        ("run --seed 3", "add --day"),
        ("run --day -1", "--day"),
        ("run --day 1 --seed -1", "seed"),
        ("run --dwell-s 0", "--dwell-s: applies only to one trip"),
        ("run --train train.json", "both --train FILE and --route FILE"),
        ("run --train line.csv --route line.csv", "not a train"),
        ("TRIP fleet.toml", "either a scenario"),
        ("TRIP --day 3", "--day: applies only to a scenario"),
        ("TRIP --running-time-s 10", "shorter than the fastest run"),
        ("TRIP --running-time-s 900 --allowance-percent 5", "only one of"),
        ("TRIP --dwell-s nan", "dwell_s"),
        ("TRIP --set train.payload=3", "did you mean 'train.payload_t'"),
        ("TRIP --set train.payload_t", "must be such as"),
        ("TRIP --set train.payload_t=heavy", "'heavy'"),
        ("TRIP --set route.stops=3", "stops"),
        ("TRIP --set log.decimal=,", "needs --log"),
        ("TRIP --trace ./line.csv", "is an input of this command"),
    ],
)
def test_bad_input_exits_with_2_before_any_work(battrain, arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = battrain(*shlex.split(arguments.replace("TRIP", " ".join(TRIP))))
    assert (status, out) == (2, "")
    assert message in flowing(err)
    assert "━" not in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
