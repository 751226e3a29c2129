"""The table of a campaign: one row a flight, as CSV that a spreadsheet reads as data."""

from __future__ import annotations

import csv
import io
import json
import shlex
from collections.abc import Sequence
from typing import Any

from l2f_ros.core.output import as_text_cell
from l2f_ros.studies.campaign.journal import FORMAT_VERSION, SCENARIO
from l2f_ros.studies.campaign.measures import MEASURES, Result
from l2f_ros.studies.campaign.plan import Plan


def command(plan: Plan, flight: int) -> str:
    """The shell command that flies a row again, from the campaign's folder."""
    values = plan.values(flight)
    words = ["l2f", "fly", SCENARIO, "--in-process", "--seed", str(values.pop("seed"))]
    for key, value in values.items():
        words += ["--set", f"{key}={json.dumps(value)}"]
    return shlex.join(words)


def table_text(plan: Plan, results: Sequence[Result]) -> str:
    """The whole table, in order of flight. Units are SI and radians; unknown cells are empty."""
    rows = [_row(plan, flight, result) for flight, result in enumerate(results)]
    columns = [*dict.fromkeys(name for row in rows for name in row), "command", "format"]
    for flight, row in enumerate(rows):
        row.update(command=command(plan, flight), format=FORMAT_VERSION)
    return _text(columns, rows)


def differences_text(summary: dict[str, Any]) -> str:
    """The paired differences in a summary, with a row for each variant and measure."""
    rows = [
        {"variant": variant, "baseline": summary["baseline"], "measure": measure, **difference}
        for variant, measures in summary["differences"].items()
        for measure, difference in measures.items()
    ]
    return _text(list(rows[0]), rows)


def _text(columns: Sequence[str], rows: Sequence[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows((_cell(row.get(name)) for name in columns) for row in rows)
    return text.getvalue()


def _row(plan: Plan, flight: int, result: Result) -> dict[str, Any]:
    # A varied `laps` or `duration` is an input, and must not share its column with the measure.
    drawn = {f"set.{k}" if k in MEASURES else k: v for k, v in plan.draw(flight).items()}
    if variant := plan.variant(flight):
        drawn = {"variant": variant, "draw": plan.draw_number(flight), **drawn}
    row = {"flight": flight, **drawn, **{name: result[name] for name in ("outcome", "reason")}}
    row |= {name: result[name] for name in MEASURES}
    for name, parts in result["derivatives"].items():
        row |= {f"{name}.{part}": value for part, value in parts.items()}
    return row


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return as_text_cell(value) if isinstance(value, str) else json.dumps(value)
