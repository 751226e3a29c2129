"""The reports as a user meets them: on a phone, on a desktop and on paper."""

import csv
import json
import re

import pytest

from l2f_ros.cli.main import main

CUT_OFF = """() => [...document.querySelectorAll('td, th, img, p, li, h1, pre')]
  .filter(each => each.getBoundingClientRect().right > innerWidth
    || each.scrollWidth > each.clientWidth + 1)
  .map(each => each.outerHTML.slice(0, 80))"""
UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A flight whose pitot fails at the very end, so that there is enough to tune on."""
    folder = tmp_path_factory.mktemp("pages")
    flight = str(folder / "flight")
    fly = ["fly", "nominal", "--in-process", "--duration", "14"]
    for name, command in {
        "flight": [*fly, "--set", "plant.failures.pitot_blocked=12"],
        "tune": ["tune", flight, "--for", "px4"],
        "compare": ["compare", flight, flight, "--figures", "pdf"],
    }.items():
        assert main([*command, "--csv", "--out", str(folder / name)]) == 0
    return folder


def show(tab, folder, name):
    tab.goto((folder / name / "report.html").as_uri())


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("size", [(390, 844), (1280, 720)])
def test_the_first_screen_has_the_verdict_and_the_main_plot(phone, folder, size):
    phone.set_viewport_size({"width": size[0], "height": size[1]})
    show(phone, folder, "flight")
    verdict = json.loads((folder / "flight" / "summary.json").read_text())["verdict"]
    assert verdict["level"] != "good"
    assert any("pitot failed" in reason for reason in verdict["reasons"])
    assert phone.inner_text("#verdict strong") == f"Verdict: {verdict['level']}"
    assert phone.locator("#verdict li").all_inner_texts() == verdict["reasons"]
    colour = phone.eval_on_selector("#verdict", "each => getComputedStyle(each).color")
    red, green, _ = map(int, re.findall(r"\d+", colour))
    assert red > green
    assert phone.locator("img").first.bounding_box()["y"] + 200 < size[1]


@pytest.mark.parametrize("name", ["flight", "tune", "compare"])
def test_on_a_phone_nothing_is_cut_off_and_plots_are_drawn_for_its_width(phone, folder, name):
    show(phone, folder, name)
    phone.evaluate(UNFOLD)
    assert phone.evaluate(CUT_OFF) == []
    assert phone.evaluate("document.documentElement.scrollWidth") == 390
    scales = phone.evaluate("[...document.images].map(each => each.width / each.naturalWidth)")
    assert min(scales) * 190 / 72 * 8.5 > 11  # px, of the smallest lettering: 8.5 pt at 190 dpi
    assert phone.evaluate("[...document.images].every(each => each.currentSrc !== each.src)")


def test_printing_shows_what_is_folded(phone, folder):
    phone.set_viewport_size({"width": 700, "height": 1000})
    show(phone, folder, "flight")
    hidden = "[...document.querySelectorAll('img, table, pre')].filter(e => !e.checkVisibility())"
    assert phone.evaluate(f"{hidden}.length") > 10
    phone.emulate_media(media="print")
    assert phone.evaluate(f"{hidden}.length") == 0
    assert phone.evaluate(CUT_OFF) == []


def test_each_word_has_one_meaning(phone, folder):
    show(phone, folder, "flight")
    phone.evaluate(UNFOLD)
    text = phone.inner_text("body").partition("Resolved scenario")[0]
    summary = json.loads((folder / "flight" / "summary.json").read_text())
    entry = summary["derivatives"]["Cm"]["elevator"]
    sigmas = re.findall(rf"{entry['value']:#.3g} ± ([\d.]+)", text)
    assert list(map(float, sigmas)) == [pytest.approx(entry["sigma"], rel=0.05)] * 2
    assert "autopilot" not in text.lower()
    assert text.lower().count("static margin is") == 1
    assert f"The plant's is {summary['plant']['static_margin']:+.1%}" in text
    assert "Plant's static margin" not in text


def test_the_gains_come_before_the_plots_with_units_and_meanings(phone, folder):
    show(phone, folder, "tune")
    assert phone.locator("h2").first.inner_text() == "Parameters to change"
    table, plot = (phone.locator(tag).first.bounding_box() for tag in ("table", "img"))
    assert table["y"] < plot["y"]
    changes = json.loads((folder / "tune" / "tuning.json").read_text())["parameters"]
    saved = rows(folder / "tune" / "csv" / "parameters.csv")
    assert {row["Parameter"]: float(row["New"]) for row in saved} == {
        name: both["new"] for name, both in changes.items()
    }
    assert all(row["Unit"] and row["Meaning"] for row in saved)


def test_time_series_and_figures_are_saved(folder, capsys):
    frames = rows(folder / "flight" / "csv" / "flight.csv")
    assert [float(row["time [s]"]) for row in frames] == [frame / 50 for frame in range(701)]
    summary = json.loads((folder / "flight" / "summary.json").read_text())
    worst = max(
        abs(float(r["true pitch [rad]"]) - float(r["wanted pitch [rad]"])) for r in frames[:-1]
    )
    assert worst == pytest.approx(summary["tracking"]["pitch"]["peak"])
    last = rows(folder / "flight" / "csv" / "model-history.csv")[-1]
    assert float(last["Cm_alpha"]) == summary["derivatives"]["Cm"]["alpha"]["value"]
    assert (folder / "compare" / "figures" / "responses.pdf").read_bytes().startswith(b"%PDF")
    assert main(["compare", *[str(folder / "flight")] * 2, "--csv"]) == 2
    assert "--csv: needs --out DIR" in capsys.readouterr().err
