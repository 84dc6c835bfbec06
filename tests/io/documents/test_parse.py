import json
import math

import pytest

import battrain as bt
from battrain.io.documents import yaml as document_yaml
from battrain.io.documents.parse import DEEPEST, parse_document

TABLE = {"name": "Zürich – Höngg", "mass_t": 88.5, "rows": [[0, 1], [2, 3]]}
TEXTS = {
    "toml": '# a: b\nname = "Zürich – Höngg"\nmass_t = 88.5\nrows = [[0, 1], [2, 3]]\n',
    "json": json.dumps(TABLE, indent=1, ensure_ascii=False),
    "yaml": "%YAML 1.2\n---\nname: Zürich – Höngg\nmass_t: 88.5\nrows:\n- [0, 1]\n- [2, 3]\n",
    "flow yaml": "{name: Zürich – Höngg, mass_t: 88.5, rows: [[0, 1], [2, 3]]}\n",
}


def parse(text):
    return parse_document(text.encode(), "f")


@pytest.mark.parametrize("language", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_editor_gives_the_same_table(language, encoding, newline):
    assert parse_document(TEXTS[language].replace("\n", newline).encode(encoding), "f") == TABLE


@pytest.mark.parametrize("text", ["a\xa0=\xa01", "b: 2\na:\xa01\n", '{"a":\xa01}'])
def test_pasted_no_break_spaces(text):
    assert parse(text)["a"] == 1


@pytest.mark.parametrize(
    ("scalar", "value"),
    [  # the core schema, section 10.3 of YAML 1.2
        ("1e3", 1000.0),
        ("+12e03", 12000.0),
        ("-.5", -0.5),
        ("010", 10),
        ("0o14", 12),
        ("0x3A", 58),
        ("-.Inf", -math.inf),
        ("NO", "NO"),
        ("on", "on"),
        ("06:05", "06:05"),
        ("1_000", "1_000"),
        ("2022-05-01", "2022-05-01"),
        ("True", True),
        ("~", None),
        ("'12'", "12"),
        ("!!str 12", "12"),
    ],
)
def test_yaml_scalars_are_those_of_version_1_2(scalar, value):
    found = parse(f"a: {scalar}")["a"]
    assert (found, type(found)) == (value, type(value))


def test_yaml_aliases_and_merges():
    found = parse("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}\nc: [*x]")
    assert found == {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}, "c": [{"p": 1, "q": 2}]}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("# nothing\n", "is empty"),
        ("a = 1\nb = 88,5", "line 2, 'b = 88,5'.*decimal point"),
        ("a = “x”", "straight quotes"),
        ('file = "C:\\Users\\line.csv"', "with / in place of"),
        ("a = True", "lower case"),
        ("a = lto", "text in quotes"),
        ("a = 1\na = 2", "line 2.*each key once"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        ('{"a": [1,]}', "remove the comma"),
        ('{"a": "\\ud800"}', "not valid JSON"),
        ('[{"a": 1}]', "named keys"),
        ("a: 1\na: 2", "line 2.*'a' is given twice"),
        ("a:\n\t- 1", "not tabs"),
        ("a: 1\n---\nb: 2", "2 YAML documents"),
        ("a: !!python/tuple [1]", "not plain YAML"),
        ("a: &x [*x]", "finished anchor"),
        ("? [1]\n: 2", "key must be text"),
    ],
)
def test_faults_name_the_file_and_the_cause(text, reason):
    with pytest.raises(bt.InputError, match=f"^f: .*{reason}"):
        parse(text)


@pytest.mark.parametrize("start", ["a = %s", '{"a": %s}', "a: %s"])
def test_nesting_is_bounded(start):
    assert parse(start % ("[" * (DEEPEST - 1) + "]" * (DEEPEST - 1)))
    for depth in (DEEPEST, 100_000):
        with pytest.raises(bt.InputError, match="nested more than 32"):
            parse(start % ("[" * depth + "]" * depth))


def test_a_dotted_key_is_bounded():
    with pytest.raises(bt.InputError, match="nested more than 32"):
        parse("a." * 100_000 + "a = 1")


def test_aliases_cannot_multiply_without_bound():
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 20)]
    with pytest.raises(bt.InputError, match="aliases repeat more than 1,000,000"):
        parse("\n".join(["a0: &a0 [1]", *levels]))


def test_each_yaml_list_is_bounded(monkeypatch):
    monkeypatch.setattr(document_yaml, "LONGEST_LIST", 3)
    rows = "- a:\n  - 1\n\n# note\n" * 3
    assert len(parse(f"x:\n{rows}y:\n{rows}")["y"]) == 3
    with pytest.raises(bt.InputError, match="a list has more than 3"):
        parse(f"x:\n{rows}- 4\n")
