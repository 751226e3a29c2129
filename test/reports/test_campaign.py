import csv
import io
import shlex

import pytest

from l2f_ros.reports.campaign import campaign_page
from l2f_ros.scenario import load_scenario, parse_assignments
from l2f_ros.studies.campaign.measures import unflown
from l2f_ros.studies.campaign.plan import Campaign, Plan
from l2f_ros.studies.campaign.statistics import summarise_campaign
from l2f_ros.studies.campaign.table import table_text

TEXT = "=1+1 <b>$\\x$ it's"


@pytest.fixture
def plan():
    vary = {"name": {"choice": [TEXT]}, "plant.static_margin": {"uniform": [-0.3, -0.1]}}
    return Plan(Campaign(scenario="nominal", name=TEXT, vary=vary), load_scenario("nominal"))


def test_text_stays_text_in_the_table_and_its_command(plan):
    (row,) = csv.DictReader(io.StringIO(table_text(plan, [unflown("lost", "@odd\nreason")])))
    assert (row["name"], row["reason"]) == ("'" + TEXT, "'@odd reason")
    assert float(row["plant.static_margin"]) < 0
    assignments = [word for word in shlex.split(row["command"]) if "=" in word]
    assert parse_assignments(assignments).items() < plan.draw(0).items()


def test_a_campaign_with_every_flight_lost_has_a_report(plan):
    results = [unflown("lost", TEXT)] * 3
    html = campaign_page(plan, results, summarise_campaign(plan, results)).html()
    assert "0 of 3 flights completed their laps: 0.0% (0.0 to 70.8)" in html
    assert "<b>" not in html
    assert html.count("<img") == 2
