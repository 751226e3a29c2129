"""The report of one flight."""

from __future__ import annotations

from typing import Any

from l2f_ros.bags.metadata import to_yaml
from l2f_ros.reports import flight_plots as plots
from l2f_ros.reports import flight_tables as tables
from l2f_ros.reports.dynamics import response_section, stability_tables
from l2f_ros.reports.flight_series import flight_columns, model_columns
from l2f_ros.reports.page import Page
from l2f_ros.reports.performance import has_performance, performance_section
from l2f_ros.reports.plots import Window
from l2f_ros.reports.verdict import (
    Summary,
    counted_from,
    headline,
    other_methods,
    scaled,
    verdict_of,
    verdict_tone,
    who_flew,
)
from l2f_ros.studies.flight import Flight
from l2f_ros.studies.scoring.dynamics import fitted_responses
from l2f_ros.studies.scoring.summary import CHECK_TIME, summarise
from l2f_ros.studies.scoring.timeline import Timeline
from l2f_ros.studies.scoring.verdict import final_margins

_EXECUTIONS = {"lockstep": "ROS 2 graph in lockstep", "realtime": "ROS 2 graph in real time"}


def flight_summary(flight: Flight) -> dict[str, Any]:
    """All of summary.json."""
    summary = summarise(flight.record, flight.warnings) | fitted_responses(flight.record)
    return summary | {"execution": flight.info.execution, "versions": flight.info.versions}


def flight_page(flight: Flight, summary: Summary) -> Page:
    """The page that `l2f fly` and `l2f report` write."""
    scenario, info, line = flight.record.scenario, flight.info, Timeline(flight.record)
    execution = _EXECUTIONS.get(info.execution, info.execution)
    page = Page(
        f"Flight report: {scenario.name}",
        f"{scenario.aircraft.name} · seed {scenario.seed} · {execution} · {info.started}",
    )
    verdict = verdict_of(summary)
    page.verdict(f"Verdict: {verdict['level']}", verdict["reasons"], verdict_tone(summary))
    page.paragraph(
        " ".join(filter(None, (f(summary) for f in (headline, who_flew, other_methods))))
    )
    whole = (float(line.time[0]), float(line.time[-1])) if len(line.time) > 1 else None
    if whole:
        page.figure(plots.overview(line, whole), name="overview")
    _caveats(page, flight, summary, line)
    if whole:
        page.series("flight", lambda: flight_columns(line))
        has_targets = line.has_truth and scenario.name in ("pitch-unstable-16", "damage")
        tables.measure_table(page, summary, has_targets and not summary.get("methods"))
        tables.margin_table(page, summary)
        tables.ready_table(page, summary)
        tables.sensor_notes(page, line)
        if not has_performance(summary):
            page.fold()
        performance_section(page, summary)
        page.fold()
        page.section("Events")
        tables.event_table(page, line, summary)
        _tracking(page, line, summary, whole)
        _surfaces(page, line, summary, whole)
        if summary["engagements"]:
            _control(page, line, summary, whole)
        if summary["model"]:
            _learning(page, line, summary, whole)
    page.fold()
    page.section("Configuration")
    page.facts(_conditions(summary) | {str(name): text for name, text in info.versions.items()})
    page.details(
        "Resolved scenario, which l2f fly reads", to_yaml(scenario.model_dump(mode="json"))
    )
    return page


def _caveats(page: Page, flight: Flight, summary: Summary, line: Timeline) -> None:
    """What was flown, and whatever of the recording the verdict has not already said."""
    scenario, vehicle = flight.record.scenario, flight.info.vehicle
    said = " ".join(verdict_of(summary)["reasons"])
    for warning in flight.warnings:
        if warning not in said:
            page.banner(f"Recording: {warning}.", "warning")
    note, model = vehicle.get("note", ""), f", on the model {scenario.plant.model}"
    if vehicle.get("estimate"):
        page.banner(note, "warning")
        note = model = ""
    simulated = f"This flight was simulated{model}." * line.has_truth
    page.paragraph(f"{scenario.description} {simulated} {note}".strip())


def _close_up(start: float, whole: Window) -> Window | None:
    """The seconds that follow `start`, unless the whole flight is about as short."""
    if whole[1] - whole[0] < 2 * CHECK_TIME:
        return None
    return start, min(start + CHECK_TIME, whole[1])


def _tracking(page: Page, line: Timeline, summary: Summary, whole: Window) -> None:
    page.section("Ground track")
    page.figure(plots.ground_track(line, whole))
    page.section("Command and response")
    if summary["engagements"]:
        tables.tracking_table(page, summary)
    source = "Attitudes (of the IMU's axes), rates and velocity are true. " * line.has_truth
    page.figure(
        plots.command_and_response(line, whole),
        f"{source}Test inputs move the surfaces, and are not part of the commands.",
    )
    if summary["engagements"]:
        page.heading("Engagement")
        tables.engagement_table(page, summary)
        first = max(whole[0], summary["engagements"][0]["time"] - 2)
        if window := _close_up(first, whole):
            page.figure(plots.command_and_response(line, window), "The first engagement.")


def _surfaces(page: Page, line: Timeline, summary: Summary, whole: Window) -> None:
    page.section("Surfaces")
    surfaces, caption = summary["surfaces"], ""
    if surfaces["activity"] is not None:
        caption = (
            f"In Control the commands moved at {scaled(surfaces['activity']):.1f} deg/s "
            f"RMS, and a surface was at a limit in {surfaces['saturated_fraction']:.1%} of frames."
        )
    page.figure(plots.surfaces(line, whole), caption)


def _control(page: Page, line: Timeline, summary: Summary, whole: Window) -> None:
    if final_margins(summary):
        page.section("Stability margins")
        page.figure(
            plots.margin_plot(line, whole),
            "Of each whole loop, cut at the surfaces: the least over the model's uncertainty. "
            "Zero means that the model is too uncertain to show the loop stable.",
        )
    methods = line.record.scenario.methods
    if methods.own_loop and not line.record.column("adaptation", "command").any():
        return
    page.section("Adaptive command")
    page.figure(
        plots.adaptive_command(line, whole),
        "The angular acceleration that the adaptive law added to the controller's demand. It does "
        "not fall to zero once the model is learned, since gusts and sensor errors remain.",
    )
    if methods.own_loop:
        return
    page.section("Gains and their changes")
    switches, caption = summary["switches"], "The gains never changed."
    if switches["min_margin"] is not None:
        caption = (
            f"The gains changed {switches['count']} times. A change may follow the last only after "
            "a dwell time, and the lower panels show by how much each waited longer than that: at "
            f"least {switches['min_margin']:.3f} s. This covers the desired dynamics, not the "
            "whole nonlinear aircraft."
        )
    page.figure(plots.gains(line, whole), caption)


def _learning(page: Page, line: Timeline, summary: Summary, whole: Window) -> None:
    page.section("Derivatives")
    page.series("model-history", lambda: model_columns(line.record))
    if isinstance(summary["plant"].get("derivatives"), dict):
        tables.convergence_table(page, summary)
    if window := _close_up(summary["learning"]["start"], whole):
        page.figure(
            plots.derivatives(line, window), f"The first seconds after {counted_from(summary)}."
        )
    page.figure(plots.derivatives(line, whole), "The whole flight.")
    if summary["stability"]:
        page.section("Modes and static margin")
        stability_tables(page, summary["stability"])
    response_section(page, summary["responses"])
    page.section("Model")
    tables.linearisation_table(page, summary)
    if servo := summary["servo"]:
        delay, lag = ("{value:.3f} ± {sigma:.3f} s".format(**part) for part in servo.values())
        page.paragraph(f"Command to surface: a delay of {delay}, then a lag of {lag}.")
    tables.term_table(page, summary)


def _conditions(summary: Summary) -> dict[str, object]:
    plant = summary["plant"]
    facts: dict[str, object] = {"Frames without a command": summary["missed_frames"]}
    if plant.get("time_to_double") is not None:
        facts["Plant's time to double at the start, s"] = plant["time_to_double"]
    if plant.get("wind"):
        facts["Wind, m/s"] = "{:.1f} north, {:.1f} east".format(*plant["wind"])
    return facts
