"""A damaged file gives a result or an InputError. tests/fuzz.py runs many more."""

import random

import pytest

from fuzzing.mutations import Binary, Document, MapFile, Workbook
from fuzzing.seeds import SEEDS, loads, prepare


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name, tmp_path):
    _, read, content = SEEDS[name]
    if isinstance(content, Workbook):
        pytest.importorskip("openpyxl")
    if isinstance(content, MapFile):
        pytest.importorskip("osmium")
    prepare(tmp_path)
    path, rng = tmp_path / f"damaged.{content.suffix}", random.Random(name)
    assert all(loads(read, raw, path) for raw in content.valid())
    rounds = (
        150
        if isinstance(content, Document)
        else 30
        if isinstance(content, Workbook | MapFile | Binary)
        else 60
    )
    outcomes = {loads(read, content.damaged(rng), path) for _ in range(rounds)}
    assert outcomes == {True, False}, "some must load and some be refused, or this tests nothing"
