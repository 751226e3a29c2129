"""Print a campaign's results as the rows of a Markdown table.

l2f campaign hobby --out FOLDER && python benchmarks/campaign_rows.py FOLDER [KEY]

KEY is a varied `choice` that gets a row for each of its values; by default, the first there is.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

from l2f_ros.reports.campaign import bound_width, percent
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.campaign.journal import JOURNAL, SCENARIO
from l2f_ros.studies.campaign.plan import Campaign, Plan
from l2f_ros.studies.campaign.statistics import summarise_campaign


def main(folder, key=None):
    header, *entries = map(json.loads, Path(folder, JOURNAL).read_text().splitlines())
    if header.get("list of variants"):
        sys.exit(f"{folder} compares variants: see its differences.csv")
    campaign = Campaign(scenario=SCENARIO, seed=header["seed"], vary=header["vary"])
    plan = Plan(campaign, load_scenario(Path(folder, SCENARIO)))
    key = key or next((key for key, drawn in campaign.vary.items() if drawn.choice), None)
    results = {entry["flight"]: entry for entry in entries}
    groups = defaultdict(list)
    for flight, result in results.items() if key else ():
        groups[str(plan.draw(flight)[key])].append(result)
    print("| | Flights | Finished | Handed back | Lost | Bounds that hold | Their half-width |")
    print("|---" * 7 + "|")
    for name, group in [*sorted(groups.items()), ("All", list(results.values()))]:
        summary = summarise_campaign(plan, group)
        counts = [ending["count"] for ending in summary["endings"].values()][:3]
        covered = summary["coverage"]["observable"].get("all")
        cells = name, len(group), *counts, percent(covered) if covered else ""
        print("|", " | ".join(map(str, (*cells, bound_width(summary, "all")))), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
