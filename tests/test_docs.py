"""Runs every example of README.md and docs/: a page's blocks in order, in an empty folder.

A block whose info string has file=NAME is written there. A python block runs in the page's one
namespace. In a shell block, each line that starts with "battrain " runs. Other blocks are prose.
"""

import json
import re
import runpy
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import fleets
from battrain.io.scenario.schema import scenario_schema
from support import ROOT

PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(
    r"^ *(?P<fence>```+)(?P<info>[^\n`]*)\n(?P<body>.*?)^ *(?P=fence) *$", re.M | re.S
)
STALE = "is out of date; run: python docs/generate.py"
SHELLS = ("sh", "bash", "shell", "console")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    """Each block's first line, the words of its info string, and its text."""
    source = page.read_text(encoding="utf-8")
    for found in FENCE.finditer(source):
        line = source.count("\n", 0, found.start("body"))
        yield line, found["info"].split() or [""], textwrap.dedent(found["body"])


def run_command(line, capsys):
    words = shlex.split(line, comments=True)
    if {"|", ">", ">>", "<", "&&", ";"} & set(words):
        script = f'battrain() {{ {shlex.quote(sys.executable)} -m battrain "$@"; }}; {line}'
        done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
        status, err = done.returncode, done.stderr
    else:
        status, _, err = fleets.command(capsys, *words[1:])
    assert status == 0, f"{line}\n{err}"


@pytest.mark.filterwarnings("default::battrain.InputWarning", "ignore:.*is non-interactive")
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for line, (language, *options), body in blocks(page):
        for name in (option[5:] for option in options if option.startswith("file=")):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(body, encoding="utf-8")
        if language == "python" and not options:
            exec(compile("\n" * line + body, str(page), "exec"), namespace)
        elif language in SHELLS:
            for command in re.findall("^battrain .*", body.replace("\\\n", " "), re.M):
                run_command(command, capsys)
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_block_is_missed(page):
    assert "```" not in re.sub(r"`` .*? ``", "", FENCE.sub("", page.read_text(encoding="utf-8")))


@pytest.fixture(scope="module")
def generate():
    return runpy.run_path(str(ROOT / "docs" / "generate.py"))


def test_the_generated_tables_are_current(generate):
    for page, text in generate["pages"]().items():
        assert page.read_text(encoding="utf-8") == text, f"{name_of(page)} {STALE}"


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs" / "scenario.schema.json").read_text(encoding="utf-8"))
    assert published == scenario_schema(), f"docs/scenario.schema.json {STALE}"


def test_a_new_model_or_command_gets_a_section_and_the_prose_stays(generate, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- generated: A -->\nstale\n<!-- end -->\nAfter\n")
    assert generate["filled"](page, {"A": "fresh", "battrain b": "new"}) == (
        "Before\n<!-- generated: A -->\n\nfresh\n\n<!-- end -->\nAfter\n\n"
        "## b\n\n<!-- generated: battrain b -->\n\nnew\n\n<!-- end -->\n"
    )
    with pytest.raises(ValueError, match="nothing generates"):
        generate["filled"](page, {})


def test_the_tutorial_shows_the_files_of_the_example():
    shown = {
        info[1].removeprefix("file="): body
        for _, info, body in blocks(ROOT / "docs" / "guide" / "tutorial.md")
        if len(info) > 1
    }
    files = (ROOT / "examples" / "branch").iterdir()
    assert shown == {path.name: path.read_text(encoding="utf-8") for path in files}
