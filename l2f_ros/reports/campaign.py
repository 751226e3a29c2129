"""The report of a campaign."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.core.signals import Array
from l2f_ros.reports.page import BLUE, GREY, RED, Page, Tone, panels, plain
from l2f_ros.reports.variants import MEASURE_LABELS, add_differences, findings
from l2f_ros.scenario.own_plant import IS_ESTIMATE, OWN, estimate_note
from l2f_ros.studies.campaign.measures import Result, succeeded
from l2f_ros.studies.campaign.plan import Plan
from l2f_ros.studies.campaign.statistics import proportion
from l2f_ros.studies.campaign.table import command

_DEGREES = 180 / math.pi
_BINS = 5
_MAX_LISTED = 50


def percent(share: dict[str, float]) -> str:
    """A share with its interval, as `99.2% (98.0 to 99.8)`."""
    return f"{share['value']:.1%} ({100 * share['low']:.1f} to {100 * share['high']:.1f})"


def verdict(plan: Plan, summary: dict[str, Any]) -> str:
    """The main result in a sentence, or in one line for each variant."""
    if "variants" in summary:
        return "\n".join(
            f"{name}: {verdict(plan, own)}" for name, own in summary["variants"].items()
        )
    success = summary["success"]
    goal = "flew to the end"
    if "time limit" not in summary["outcomes"] and plan.scenario.laps:
        goal = "completed their laps"
    sentence = f"{success['count']} of {summary['flights']} flights {goal}: {percent(success)}."
    if success["count"] == summary["flights"] or "endings" not in summary:
        return sentence
    rest = [f"{end['count']} {name}" for name, end in summary["endings"].items()][1:]
    return f"{sentence} The rest: {', '.join(rest)}."


def bound_width(summary: dict[str, Any], name: str) -> str:
    """How far the fit's 95% bound reaches each way, as `12% (31%)`: median and 95th percentile."""
    width = summary.get("bound_widths", {}).get(name)
    return f"{width['median']:.0%} ({width['percentile_95']:.0%})" if width else ""


def campaign_page(plan: Plan, results: Sequence[Result], summary: dict[str, Any]) -> Page:
    """The whole report."""
    campaign = plan.campaign
    page = Page(f"Campaign: {campaign.name}", campaign.description)
    tone: Tone = "good" if all(map(succeeded, results)) else "warning"
    if campaign.variants:
        reasons = [*verdict(plan, summary).splitlines(), *findings(summary)]
        page.verdict(f"Each variant flew the same {campaign.flights} draws", reasons, tone)
    else:
        page.banner(f"{verdict(plan, summary)} {plan.scenario.methods.describe()}".strip(), tone)
    note = "Intervals in brackets are 95% confidence intervals. All flights are simulated."
    if plan.scenario.plant.model in ("e1", "flying-wing", "park-flyer"):
        note += f" The aerodynamics of {plan.scenario.aircraft.name} are estimates."
    elif plan.scenario.plant.model == OWN:
        varies = any("plant.source" in keys for keys in campaign.vary)
        note += f" {IS_ESTIMATE if varies else estimate_note(plan.scenario.plant.source)}"
    if plan.scenario.plant.autopilot:
        note += " A hand-back is in time if the simulator's autopilot then recovers the aircraft."
    page.paragraph(note)
    if campaign.variants:
        add_differences(page, plan, results, summary)
    for variant, own in summary.get("variants", {"": summary}).items():
        scenario = plan.variant_scenario(variant)
        title = page.heading if variant else page.section
        if variant:
            page.section(f"Variant: {variant}")
            page.paragraph(scenario.methods.describe() or "Every part is Learn-to-Fly's own.")
            if own["values"]:
                page.facts(
                    {key: json.dumps(value) for key, value in own["values"].items()},
                    f"values {variant}",
                )
        page.table(
            ("Outcome", "Flights", "Share"),
            [
                (name, n, percent(proportion(n, own["flights"])))
                for name, n in own["outcomes"].items()
            ],
            name=f"outcomes {variant}",
        )
        if not variant or own["success"]["count"] < own["flights"]:
            title("Where control is lost")
            flights = plan.flights_of(variant) if variant else range(len(results))
            _add_losses(page, plan, {flight: results[flight] for flight in flights})
        title("Performance")
        _add_measures(page, own, variant)
        if own["coverage"]["truth"]:
            title("Do the error bounds hold?")
            _add_coverage(page, scenario.modeling.inertia_uncertainty, own, variant)
    page.section("What was flown")
    page.facts({"Scenario": plan.scenario.name, "Seed": campaign.seed, **campaign.set})
    page.table(
        ("Varied key", "Distribution", "Values"),
        [
            (key, kind, json.dumps(values))
            for key, distribution in campaign.vary.items()
            for kind, values in distribution.model_dump(exclude_none=True).items()
        ],
    )
    return page


class _Axis:
    """One varied key as a coordinate of every flight, with bins."""

    def __init__(self, plan: Plan, key: str, draws: Sequence[dict[str, Any]]) -> None:
        self.label = plain(key)
        distribution = plan.campaign.vary[key]
        self._logarithmic = distribution.log_uniform is not None
        self._choices = list(dict.fromkeys(map(json.dumps, distribution.choice or ())))
        if self._choices:
            places = [self._choices.index(json.dumps(draw[key])) for draw in draws]
            # Spread within each bin, so that flights do not hide one another.
            jitter = np.random.default_rng(list(key.encode())).uniform(-0.35, 0.35, len(draws))
            self.values: Array = np.array(places, dtype=float) + jitter
            self.edges: Array = np.arange(-0.5, len(self._choices), dtype=np.float64)
        else:
            self.values = np.array([draw[key] for draw in draws])
            low, high = distribution.extremes()
            inner = [distribution.quantile(index / _BINS) for index in range(1, _BINS)]
            self.edges = np.array([low, *inner, high])

    def dress(self, axis: Any) -> None:
        """Label a matplotlib axis."""
        axis.set_label_text(self.label)
        if self._logarithmic:
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})
            axis.set_ticks(self.edges, [f"{edge:.2g}" for edge in self.edges])
            axis.set_ticks([], minor=True)
        if self._choices:
            names = [plain(choice.strip('"')[-18:]) for choice in self._choices]
            axis.set_ticks(range(len(names)), names)


def _add_losses(page: Page, plan: Plan, results: dict[int, Result]) -> None:
    draws = [plan.draw(flight) for flight in results]
    axes = {key: _Axis(plan, key, draws) for key in plan.campaign.vary}
    failed = np.array([not succeeded(result) for result in results.values()])
    errors = (
        np.array([each["peak_pitch_error"] for each in results.values()], dtype=float) * _DEGREES
    )
    if len(axes) >= 2:
        across, up = plan.campaign.map or list(axes)[:2]
        page.figure(
            _loss_map(axes[across], axes[up], failed, errors),
            "Left: flights that failed, of those flown in each cell. Right: every flight. "
            "A cross failed; the colour of the rest shows how hard they were to hold.",
        )
    if axes:
        page.figure(
            _loss_rates(list(axes.values()), failed),
            "The share of flights that failed against each varied value, with 95% intervals.",
        )
    flights = [flight for flight, result in results.items() if not succeeded(result)]
    if not flights:
        page.paragraph("No flight failed.")
        return
    listed = flights[:_MAX_LISTED]
    page.table(
        ("Flight", "Outcome", "After, s", "Reason"),
        [(n, *(results[n][name] for name in ("outcome", "duration", "reason"))) for n in listed],
        f"{len(listed)} of the {len(flights)} flights that failed. --row N flies one again.",
    )
    page.details(
        "Commands that fly them again, from this folder",
        "\n".join(f"# flight {flight}\n{command(plan, flight)}" for flight in listed),
    )


def _loss_map(across: _Axis, up: _Axis, failed: Any, errors: Array) -> Figure:
    figure, ((cells, points),) = panels(1, 2, 4.4, sharex=True, sharey=True)
    edges = (across.edges, up.edges)
    flown = np.histogram2d(across.values, up.values, edges)[0]
    lost = np.histogram2d(across.values[failed], up.values[failed], edges)[0]
    share = 100 * lost / np.where(flown > 0, flown, np.nan)
    mesh = cells.pcolormesh(*edges, share.T, cmap="Reds", vmin=0, vmax=100, edgecolors="white")
    figure.colorbar(mesh, ax=cells, label="failed, %")
    for (column, row), count in np.ndenumerate(flown if flown.size <= 100 else flown[:0]):
        cells.text(
            across.edges[column : column + 2].mean(),
            up.edges[row : row + 2].mean(),
            f"{lost[column, row]:.0f}/{count:.0f}",
            color="white" if share[column, row] > 60 else "black",
            fontsize=8.5,
            ha="center",
            va="center",
        )
    dots = points.scatter(
        across.values[~failed], up.values[~failed], 16, np.nan_to_num(errors[~failed])
    )
    points.scatter(across.values[failed], up.values[failed], 48, RED, marker="x")
    figure.colorbar(dots, ax=points, label="peak pitch error, deg")
    across.dress(cells.xaxis)
    across.dress(points.xaxis)
    up.dress(cells.yaxis)
    return figure


def _loss_rates(axes: Sequence[_Axis], failed: Any) -> Figure:
    columns = min(len(axes), 4)
    rows = math.ceil(len(axes) / columns)
    figure, grid = panels(rows, columns, 2.2 * rows, sharey=True)
    for panel, axis in zip(grid.flat, axes, strict=False):
        flown = np.histogram(axis.values, axis.edges)[0]
        lost = np.histogram(axis.values[failed], axis.edges)[0]
        for index in np.flatnonzero(flown):
            share = proportion(lost[index], flown[index])
            middle = axis.edges[index : index + 2].mean()
            panel.vlines(middle, 100 * share["low"], 100 * share["high"], GREY)
            panel.plot(middle, 100 * share["value"], "o", color=RED if lost[index] else BLUE)
        axis.dress(panel.xaxis)
    for panel in grid.flat[len(axes) :]:
        panel.set_visible(False)
    for panel in grid[:, 0]:
        panel.set_ylabel("failed, %")
    return figure


def _add_measures(page: Page, summary: dict[str, Any], variant: str) -> None:
    rows = []
    for name, (label, scale) in MEASURE_LABELS.items():
        if found := summary["measures"].get(name):
            values = (found[part] for part in ("median", "low", "high", "percentile_95", "max"))
            rows.append((label, found["flights"], *(v and v * scale for v in values)))
    page.table(
        ("Measure", "Flights", "Median", "from", "to", "95th percentile", "Worst"),
        rows,
        "Of the flights that succeeded. From and to bound the median with 95% confidence.",
        f"performance {variant}",
    )


def _add_coverage(page: Page, stated: float, summary: dict[str, Any], variant: str) -> None:
    coverage = summary["coverage"]
    page.paragraph(
        "How often the 95% bound at the end of a flight holds the plant's own derivative. A flight "
        "shows only angular acceleration, so with the inertia wrong no estimator can see the true "
        "derivative, only the observable one: the truth times assumed over true inertia. The "
        f"reported bounds include the stated uncertainty of the inertia, here {stated:.0%}."
    )
    page.table(
        (
            "Derivative",
            "Truth, by the reported bound",
            "Truth, by the fit alone",
            "Observable, by the fit alone",
            "Half-width of the fit's bound",
        ),
        [
            (name, *(percent(kind[name]) for kind in coverage.values()), bound_width(summary, name))
            for name in coverage["truth"]
        ],
        "The half-width is how far the 95% bound reaches each way, as a share of the derivative. "
        "It is the median, with the 95th percentile in brackets.",
        f"coverage {variant}",
    )
