import html
import re
import shutil
import subprocess

import matplotlib
import pytest

import battrain as bt
import fleets
import support
from battrain.report.sizing_findings import known_kwh
from fleets import ODD_NAMES, Page, flowing

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


def report(folder, result, **options):
    bt.write_report(result, folder / "report.html", **options)
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def sizing_page(tmp_path_factory):
    return report(tmp_path_factory.mktemp("size"), fleets.sizing())


@pytest.fixture(scope="module")
def odd_page(tmp_path_factory):
    return report(tmp_path_factory.mktemp("odd"), fleets.odd_study())


def test_the_verdict_comes_first_and_then_every_part(sizing_page):
    assert sizing_page.index(f"A battery of {known_kwh(fleets.sizing()).safe:g} kWh") < (
        sizing_page.index("<h2>Why")
    )
    sections = {
        re.match("(.*?)</h2>", part)[1]: part.count("<svg")
        for part in sizing_page.split("<h2>")[1:]
    }
    assert sections == {
        "What battery does it need?": 0,
        "Why do the failing days fail?": 0,
        "At what cost?": 0,
        "Notes": 0,
        "Reliability against capacity": 1,
        "The charge along the line": 1,
        "The duties": 1,
        "Figures for a tender": 0,
        "What the grid must give": 0,
        "Costs": 0,
        "The search": 0,
        "The days in detail": 0,
        "Charge through the day": 1,
        "Speed and height": 1,
        "Energy ledger": 1,
        "Sensitivities": 1,
        "Site loads": 2,
        "Cost items": 0,
        "Inputs and assumptions": 0,
    }


def test_every_input_is_listed(sizing_page):
    text = flowing(Page(sizing_page).text)
    for model in (bt.Train, bt.Battery, bt.Conditions, bt.Stop, bt.Electrified):
        assert [name for name in model.model_fields if name not in text] == []
    for line in (
        f"battrain version {bt.__version__} seed 7 samples 400",
        "traction_efficiency 0.85 *",
        "train.payload_t uniform, low 0, high 20 vehicle",
        "Early branch, reverse Quay Town 06:20 flat out",
        "0 10 80 3000 -4 60 6000",
        "All of it is made up.",
    ):
        assert line in text


def test_the_page_needs_nothing_else(sizing_page):
    page = Page(sizing_page)
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert "://" not in sizing_page
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(set(ids)) == len(ids)
    assert set(re.findall(r'(?:href="|url\()([^")]*)', sizing_page)) <= {f"#{each}" for each in ids}


def test_names_stay_text_in_the_page_and_its_plots(odd_page):
    page = Page(odd_page)
    assert "script" not in page.tags
    assert "\x1b" not in odd_page
    for name in ODD_NAMES[:-1]:
        assert name in page.drawn
    assert any(text.startswith("Load (train ") and ODD_NAMES[1] in text for text in page.drawn)
    assert f"{ODD_NAMES[1]}, mean of all days" in page.drawn


def test_the_same_run_gives_the_same_page_under_any_settings(tmp_path):
    run = bt.simulate(support.railcar(), support.line())
    plain = report(tmp_path, run)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert report(tmp_path, run) == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_a_day_on_which_nothing_moves(tmp_path):
    scenario = fleets.small().replace(
        trains={"railcar": support.railcar(max_force_kn=1, battery=None)}, uncertainty={}
    )
    text = flowing(Page(report(tmp_path, bt.simulate_day(scenario))).text)
    assert "2 of 2 duties fail. Duty Early stalls at 06:00" in text
    assert "nan" not in text.split()


def test_bad_input(tmp_path):
    with pytest.raises(bt.InputError, match="must be a Run, Day, Study, Sizing, "):
        report(tmp_path, fleets.small())
    with pytest.raises(bt.InputError, match="sensitivity: must be"):
        report(tmp_path, fleets.study(), sensitivity="yes")


MEASURE = """<script>
const inside = (a, b) => a.left > b.left - 2 && a.right < b.right + 2 && a.top > b.top - 2
  && a.bottom < b.bottom + 2;
const box = element => element.getBoundingClientRect();
document.title = JSON.stringify([
  document.scripts.length,
  performance.getEntriesByType("resource").length,
  document.documentElement.scrollWidth <= innerWidth,
  box(document.querySelector(".verdict")).top < 200,
  [...document.querySelectorAll("svg")].every(svg => box(svg).height > 80),
  [...document.querySelectorAll("svg text")].filter(t => !inside(box(t), box(t.closest("svg"))))
    .map(t => t.textContent),
]);
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_in_a_browser_the_plots_show_and_nothing_is_cut_off(tmp_path, odd_page):
    # The page forbids scripts, so the copy that is measured goes without its policy.
    measured, policies = re.subn("<meta http-equiv=.*>", "", odd_page)
    assert policies == 1
    path = tmp_path / "page.html"
    path.write_text(measured.replace("</body>", MEASURE + "</body>"), encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    options += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=900,900", "--dump-dom"]
    shown = subprocess.run(
        [BROWSER, *options, path.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    title = html.unescape(re.search("<title>(.*?)</title>", shown.stdout)[1])
    assert title == "[1,0,true,true,true,[]]"
