"""A study on disk: reading it, resuming it, and keeping it from harm."""

import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import battrain as bt
import support
from studies import assert_same, coin, fleet, hour

pq = pytest.importorskip("pyarrow.parquet")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and file locks")

HOW = {"samples": 400, "seed": 5, "chunk_size": 100}
SECOND = "days-000000000100.parquet"


@pytest.fixture(scope="module")
def expected():
    return bt.run_study(fleet(), samples=400, seed=5)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    bt.run_study(fleet(), out=folder, **HOW)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "study"))


def contents(folder):
    return {p.name: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.iterdir()}


def assert_refused(folder, message, case=None, **changes):
    before = contents(folder)
    with pytest.raises(bt.InputError, match=message):
        bt.run_study(case or fleet(), out=folder, **(HOW | changes))
    assert contents(folder) == before


def assert_resumes(folder, expected, done):
    """The first `done` days are kept as they are, and the rest run in chunks of another size."""
    kept = {name: file for name, file in contents(folder).items() if name.startswith("days-")}
    seen = []
    how = HOW | {"chunk_size": 130, "progress": lambda done, total: seen.append(done)}
    assert_same(bt.run_study(fleet(), out=folder, **how), expected)
    assert (seen[0], seen[-1]) == (done, 400)
    assert kept.items() <= contents(folder).items()
    assert not list(folder.glob("*.partial"))


def edit_manifest(folder, **changes):
    path = folder / "_study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_stored_study_equals_one_in_memory(finished, expected):
    stored = bt.read_study(finished)
    assert_same(stored, expected)
    assert stored.scenario == fleet()
    assert stored.day(150).to_dict() == expected.day(150).to_dict()
    assert_same(pickle.loads(pickle.dumps(stored)), expected)


def test_pyarrow_pandas_and_polars_read_the_folder_and_the_columns(finished, expected):
    pandas, polars = pytest.importorskip("pandas"), pytest.importorskip("polars")
    tables = [
        pq.read_table(finished),
        pandas.read_parquet(finished),
        polars.read_parquet(finished / "*.parquet"),
        pandas.DataFrame(bt.read_study(finished).columns),
        polars.DataFrame(bt.read_study(finished).columns),
        dict(bt.read_study(finished).columns),
        bt.read_study(finished).columns.copy(),
    ]
    for table in tables:
        for name in ("day", "status", "lowest_soc", "duty.B.net_kwh"):
            np.testing.assert_array_equal(np.asarray(table[name]), expected.columns[name])


def test_the_files_carry_the_scenario_the_seed_and_the_format(finished, tmp_path):
    about = json.loads(pq.read_table(finished).schema.metadata[b"battrain"])
    manifest = json.loads((finished / "_study.json").read_text())
    for stored in (about, manifest):
        assert (stored["format"], stored["seed"], stored["version"]) == (1, 5, bt.__version__)
    assert about["scenario"] == manifest["scenario"]
    (tmp_path / "scenario.json").write_text(json.dumps(about["scenario"]))
    assert bt.read_scenario(tmp_path / "scenario.json") == fleet()


def test_odd_names_survive(tmp_path):
    case = fleet(["A", "A.status", '../Zürich "1"/*'], site="x.peak_kw", wire="site. 線")
    folder = tmp_path / "new" / "a [b] *"
    stored = bt.run_study(case, samples=150, chunk_size=100, out=str(folder))
    assert set(stored.sites) == {"x.peak_kw", "site. 線"}
    assert_same(bt.run_study(case, samples=150), stored)
    assert_same(stored, bt.read_study(folder))


def child(folder, at_200_days):
    """Runs the study in a process of its own, which does something when it has 200 days."""
    code = f"""
import os, resource, signal, sys
sys.path.insert(0, {str(support.ROOT / "tests")!r})
import battrain as bt
from studies import fleet
def progress(done, total):
    if done == 200:
        {at_200_days}
bt.run_study(fleet(), out={str(folder)!r}, progress=progress, **{HOW})
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", code], text=True, **pipes)


@posix_only
def test_a_running_study_is_left_alone_and_a_killed_one_resumes(tmp_path, expected):
    with child(tmp_path, "print(flush=True); sys.stdin.read()") as process:
        try:
            assert process.stdout.readline() == "\n"
            assert_refused(tmp_path, "another run is writing")
        finally:
            process.kill()
    (tmp_path / ".days-000000000200.parquet.0a1b2c3d.partial").write_bytes(b"PAR1 cut short")
    with pytest.warns(bt.InputWarning, match=r"lacks 200 of its 400 days.* seed 5"):
        bt.read_study(tmp_path)
    assert_resumes(tmp_path, expected, 200)


@posix_only
def test_a_write_that_the_system_cuts_short_loses_nothing(tmp_path, expected):
    with child(tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))") as process:
        assert "the finished days are kept" in process.communicate()[1]
    assert not list(tmp_path.glob("*.partial"))
    assert_resumes(tmp_path, expected, 200)


@pytest.mark.parametrize("files", [0, 1, 3])
def test_a_full_disk_keeps_the_finished_chunks(tmp_path, expected, monkeypatch, files):
    room = iter(range(files))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match="run the study again") as caught:
            bt.run_study(fleet(), out=tmp_path, **HOW)
    assert caught.value.errno == errno.ENOSPC
    assert_resumes(tmp_path, expected, 200 if files == 3 else 130)


def test_two_runs_of_one_process_cannot_share_a_folder(tmp_path):
    def second_run(done, total):
        assert_refused(tmp_path, "another run is writing", coin(), samples=1, seed=1)

    assert bt.run_study(coin(), samples=1, out=tmp_path, progress=second_run).samples == 1


def test_a_finished_study_is_not_run_again(folder, expected):
    before = contents(folder)
    assert_resumes(folder, expected, 400)
    assert contents(folder) == before


def test_a_missing_chunk_is_run_again(folder, expected):
    (folder / SECOND).unlink()
    assert_resumes(folder, expected, 300)


def test_a_study_can_be_extended(tmp_path, expected):
    short = bt.run_study(fleet(), samples=150, seed=5, out=tmp_path)
    assert_resumes(tmp_path, expected, 150)
    assert_same(bt.read_study(tmp_path), expected)
    assert len(short.columns["day"]) == 150


def test_an_extension_can_be_given_up(folder):
    def interrupt(done, total):
        if done > 400:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bt.run_study(fleet(), out=folder, progress=interrupt, **(HOW | {"samples": 10**9}))
    assert_refused(folder, r"\(500 of them run\), not 400")
    bt.run_study(fleet(), out=folder, **(HOW | {"samples": 500}))
    assert bt.read_study(folder).samples == 500


def test_a_scipy_distribution_is_stored_however_its_numbers_are_written(tmp_path):
    for days, gamma in ((50, stats.gamma(2, scale=9)), (80, stats.gamma(a=2.0, scale=9.0))):
        case = hour({"train.auxiliary_kw": gamma})
        bt.run_study(case, samples=days, out=tmp_path)
    stored, in_memory = bt.read_study(tmp_path), bt.run_study(case, samples=80)
    assert_same(stored, in_memory)
    assert stored.day(70).net_kwh == in_memory.columns["net_kwh"][70]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 6}, "seed 5, not 6"),
        ({"step_m": 100}, "step_m 500.0, not 100"),
        ({"samples": 399}, "400 samples"),
        ({"case": fleet().replace(conditions={"headwind_kmh": 1e-9})}, "differs in conditions"),
        ({"case": coin()}, "another scenario"),
    ],
)
def test_another_study_is_refused(folder, changes, message):
    (folder / SECOND).unlink()
    assert_refused(folder, message, **changes)


@pytest.mark.parametrize("name", ["notes.txt", SECOND, "_study.json"])
def test_a_foreign_folder_is_refused(tmp_path, name):
    (tmp_path / name).write_text("[]")
    assert_refused(tmp_path, "is no study|is damaged")
    with pytest.raises(bt.InputError, match=r"is no stored study|is damaged"):
        bt.read_study(tmp_path)


def test_hidden_files_are_left_as_they_are(tmp_path):
    for name in (".lock", ".report.html.0a1b2c3d.partial", ".gitignore"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    bt.run_study(coin(), samples=1, out=tmp_path)
    assert before.items() < contents(tmp_path).items()


@pytest.mark.parametrize("inside", ["", "study"])
def test_a_file_is_not_a_folder(tmp_path, inside):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(bt.InputError, match="is a file"):
        bt.run_study(coin(), samples=1, out=tmp_path / "file" / inside)
    assert (tmp_path / "file").read_text() == "mine"


def changed_value(path):
    column = pq.read_metadata(path).row_group(0).column(2)
    content = bytearray(path.read_bytes())
    content[column.data_page_offset + column.total_compressed_size - 20] ^= 1
    path.write_bytes(content)


def from_another_study(path):
    other = path.parent.parent / "other"
    bt.run_study(fleet(), out=other, **(HOW | {"seed": 6, "samples": 200}))
    shutil.copy(other / path.name, path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: pq.write_table(pq.read_table(path).replace_schema_metadata(), path),
        lambda path: pq.write_table(pq.read_table(path).drop_columns("net_kwh"), path),
        lambda path: pq.write_table(pq.read_table(path).take([0, 5]), path),
        lambda path: shutil.copy(path.with_name("days-000000000000.parquet"), path),
        changed_value,
        from_another_study,
    ],
)
def test_a_damaged_chunk_is_named_and_can_be_replaced(folder, expected, damage):
    damage(folder / SECOND)
    message = f"{SECOND}: .*move it away"
    assert_refused(folder, message, samples=800)
    with pytest.raises(bt.InputError, match=message):
        bt.read_study(folder)
    (folder / SECOND).unlink()
    assert_resumes(folder, expected, 300)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 3}, "has format 3.* upgrade"),
        ({"format": None}, "_study.json: format"),
        ({"samples": 0}, "_study.json: samples"),
        ({"step_m": "long"}, "_study.json: is damaged"),
        ({"scenario": {}}, "_study.json: "),
    ],
)
def test_a_newer_or_damaged_manifest_is_refused(folder, changes, message):
    edit_manifest(folder, **changes)
    assert_refused(folder, message)
    with pytest.raises(bt.InputError, match=message):
        bt.read_study(folder)


def test_days_beyond_the_manifest_are_refused(folder):
    edit_manifest(folder, samples=300)
    with pytest.raises(bt.InputError, match="beyond the study's 300"):
        bt.read_study(folder)


def test_columns_are_never_read_from_a_study_that_took_their_place(folder):
    stored = bt.read_study(folder)
    shutil.rmtree(folder)
    assert pickle.loads(pickle.dumps(stored)).failures == stored.failures
    with pytest.raises(bt.InputError, match="is gone"):
        stored.columns["net_kwh"]
    bt.run_study(fleet(), out=folder, **(HOW | {"seed": 6}))
    with pytest.raises(bt.InputError, match="another study"):
        stored.columns["net_kwh"]


def test_without_pyarrow_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"battrain\[parquet\]"):
        bt.run_study(coin(), out=tmp_path / "study")
    assert not list(tmp_path.iterdir())
