import csv
import json
import shlex
import sys

import numpy as np
import pytest

from l2f_ros.cli.main import main
from l2f_ros.core.errors import InputError
from l2f_ros.studies.campaign.plan import load_plan

CAMPAIGN = """
scenario: nominal
flights: 3
set: {duration: 1}
vary:
  plant.static_margin: {uniform: [0, 0.1]}
variants:
"""
VARIANTS = "  ours:\n  twin: {}\n  mine: {methods.controller: 'law.py:Still'}\n"
LAW = """
from l2f_ros import api

class Still:
    def step(self, reference):
        return api.Command(surfaces=(0, 0, 0))
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write_campaign(variants):
        (tmp_path / "law.py").write_text(LAW)
        (tmp_path / "laws.yaml").write_text(CAMPAIGN + variants)
        return tmp_path / "laws.yaml"

    return write_campaign


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.usefixtures("no_figures")
def test_variants_fly_the_same_draws_and_are_compared_in_pairs(write, tmp_path, capsys):
    out = tmp_path / "out"
    command = ["campaign", str(write(VARIANTS)), "--out", str(out)]
    assert main([*command, "--workers", "1", "--figures", "svg"]) == 0
    printed = capsys.readouterr().out
    assert "mine less ours" in printed
    assert "mine: The controller is law.py:Still" in printed
    flown = rows(out / "flights.csv")
    ours, mine = flown[::3], flown[2::3]
    assert [row["variant"] for row in flown] == ["ours", "twin", "mine"] * 3
    for key in ("draw", "seed", "plant.static_margin"):
        assert [row[key] for row in ours] == [row[key] for row in mine]
        assert len({row[key] for row in ours}) == 3
    assert f'methods.controller="{tmp_path}/law.py:Still"' in shlex.split(mine[0]["command"])

    summary, name = json.loads((out / "summary.json").read_text()), "rms_attitude_error"
    each = [float(b[name]) - float(a[name]) for a, b in zip(ours, mine, strict=True)]
    found, twin = (summary["differences"][variant][name] for variant in ("mine", "twin"))
    assert found["difference"] == pytest.approx(np.mean(each))
    assert found["low"] < found["difference"] < found["high"]
    assert (twin["difference"], twin["low"], twin["high"]) == (0, 0, 0)
    assert summary["variants"]["mine"]["methods"] == {"controller": "law.py:Still"}
    table = {(row["variant"], row["measure"]): row for row in rows(out / "differences.csv")}
    assert float(table["mine", name]["high"]) == found["high"]
    assert "mine less ours" in (out / "report.html").read_text()
    assert "<svg" in (out / "figures" / "paired-differences.svg").read_text()

    assert main([*command, "--row", "8"]) == 0
    (tmp_path / "law.py").write_text(LAW.replace("0, 0, 0", "0, 0.1, 0"))
    assert main(command) == 2
    assert "a different version of a method's code" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ("  a: {}", "variants: needs two or more"),
        ("  a: {}\n  '=b': {}", "'=b' should be up to 40 letters"),
        ("  a: {}\n  b: {seed: 1}", "variants.b.seed: is drawn"),
        ("  a: {}\n  b: {plant.static_margin: 0}", "variants.b.plant.static_margin: is drawn"),
        ("  a: {}\n  b: {l1.enable: false}", "variants.b: l1.enable: unknown key"),
        ("  a: {}\n  b: {methods.controller: indy}", "'indy' is not one of"),
        ("  a: {}\n  b: {methods.external: ndi}", "takes a class and not a node"),
    ],
)
def test_a_bad_variant_is_refused_before_any_flight(write, variants, message):
    with pytest.raises(InputError, match=message):
        load_plan(write(variants))


def test_methods_are_not_drawn_into_one_pool(tmp_path):
    drawn = CAMPAIGN.replace("variants:", "  methods.controller: {choice: [pid, indi]}")
    (tmp_path / "drawn.yaml").write_text(drawn)
    with pytest.raises(InputError, match="give each a variant"):
        load_plan(tmp_path / "drawn.yaml")


def test_the_limit_on_flights_counts_every_variant(write):
    with pytest.raises(InputError, match="times the variants should be at most 20000"):
        load_plan(write(VARIANTS), 7000)
