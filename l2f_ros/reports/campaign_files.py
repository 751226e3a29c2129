"""The files of a finished campaign."""

from __future__ import annotations

import json
from typing import Any

from l2f_ros.studies.campaign.journal import REPORT, SUMMARY, TABLE, Journal
from l2f_ros.studies.campaign.plan import Plan
from l2f_ros.studies.campaign.table import table_text


def write_results(plan: Plan, journal: Journal) -> dict[str, Any]:
    """Write the table, the summary and the report of a finished campaign. Returns the summary."""
    # These bring in scipy and matplotlib, which should not hold up the first flight.
    from l2f_ros.reports.campaign import campaign_page
    from l2f_ros.studies.campaign.statistics import summarise_campaign

    results = [journal.results[flight] for flight in range(plan.campaign.flights)]
    summary = summarise_campaign(plan, results)
    journal.publish(TABLE, table_text(plan, results))
    journal.publish(SUMMARY, json.dumps(summary, indent=1, allow_nan=False) + "\n")
    journal.publish(REPORT, campaign_page(plan, results, summary).html())
    return summary
