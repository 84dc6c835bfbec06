"""Studies at fsspec addresses, and the way by which workers add files."""

import pytest

import battrain as bt
from battrain.study.folder import NotSharedError, locate, opened_outbox, save
from studies import assert_same, coin

pytest.importorskip("pyarrow")
pytest.importorskip("fsspec")


@pytest.fixture(params=["memory:/", "file://"])
def address(request, tmp_path):
    return f"{request.param}{tmp_path.as_posix()}/days"


@pytest.mark.parametrize("keep", ["all", "failures"])
def test_a_study_at_an_address_is_extended_and_read(address, keep):
    bt.run_study(coin(), samples=30, chunk_size=20, out=address, keep=keep)
    expected = bt.run_study(coin(), samples=50, keep=keep)
    assert_same(bt.run_study(coin(), samples=50, out=address, keep=keep), expected)
    assert_same(bt.read_study(address), expected)
    with pytest.raises(bt.InputError, match="holds a study with seed 1, not 2"):
        bt.run_study(coin(), samples=50, seed=2, out=address, keep=keep)


def test_an_unknown_kind_of_address_is_refused():
    with pytest.raises(bt.InputError, match="out: cannot reach 'nothing://days'"):
        bt.run_study(coin(), samples=1, out="nothing://days")


def test_the_workers_of_a_killed_run_cannot_add_days_beside_the_next_one(address):
    bt.run_study(coin(), samples=20, out=address)
    folder = locate(address)
    with opened_outbox(folder) as outbox:  # still open, as a killed client leaves it
        save(folder, "_early", b"", outbox)
        expected = bt.run_study(coin(), samples=40, out=address)
        with pytest.raises((NotSharedError, bt.InputError)):
            save(folder, "days-000000000030.parquet", b"", outbox)
    assert (folder / "_early").exists()
    assert_same(bt.read_study(address), expected)
