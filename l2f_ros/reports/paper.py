"""The report of the flight-test matrix: the paper's result figures, and the table that it lacks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from l2f_ros.reports import flight_plots, flight_tables, paper_plots, paper_tables
from l2f_ros.reports.flight_series import flight_columns
from l2f_ros.reports.page import Page
from l2f_ros.reports.paper_tables import by_scenario, kept
from l2f_ros.reports.plots import Window
from l2f_ros.reports.verdict import headline, verdict_tone
from l2f_ros.studies.paper import EARLY_TIME, PILOT_TIME, PILOTED, Sortie
from l2f_ros.studies.scoring.timeline import Timeline

_SHOWN = 40.0  # s of each time history


def verdict(sorties: Sequence[Sortie]) -> tuple[str, bool]:
    """How the matrix went, and whether every flight of it was flown to the end."""
    flights = [sortie for sortie in sorties if sortie.kind == "matrix"]
    flown = len(kept(flights))
    return f"{flown} of {len(flights)} flights were flown to the end.", flown == len(flights)


def paper_page(sorties: Sequence[Sortie], changes: Sequence[str]) -> Page:
    """The page that `l2f paper` writes. Time histories are those of seed 0."""
    matrix = by_scenario(sorties, "matrix")
    seeds = len(next(iter(matrix.values())))
    settings = ", ".join(changes) or "one shared set of controller settings"
    page = Page("The Learn-to-Fly flight tests, in simulation", f"Seeds: {seeds} · {settings}")
    text, good = verdict(sorties)
    tones = {verdict_tone(flight.summary) for flights in matrix.values() for flight in flights}
    page.banner(text, "bad" if not good else "warning" if "bad" in tones else "good")
    if others := {sortie.scenario.methods.describe() for sortie in sorties} - {""}:
        page.banner(" ".join(sorted(others)), "warning")
    notes = dict.fromkeys(sortie.summary["plant"].get("note", "") for sortie in sorties)
    page.paragraph(
        "Every flight here is simulated, and the pilot is a pilot model, not a person. "
        f"{' '.join(notes)} Time histories are those of seed 0. To see all of one flight, run "
        "l2f fly SCENARIO --seed N."
    )
    page.section("The matrix")
    paper_tables.verdict_table(page, matrix)
    paper_tables.tracking_table(page, matrix)
    paper_tables.plant_table(page, matrix)
    paper_tables.learning_table(page, matrix)
    _comparison(page, by_scenario(sorties, "comparison"))
    if by_scenario(sorties, "architecture"):
        page.section("The paper's architecture")
        paper_tables.architecture_table(page, sorties)
    for name, flights in matrix.items():
        if (record := flights[0].record) is not None and name in _FIGURES:
            title, add_figures = _FIGURES[name]
            page.section(title)
            page.paragraph(f"{name}: {record.scenario.description} {headline(flights[0].summary)}")
            page.series(name, partial(flight_columns, Timeline(record)))
            add_figures(page, Timeline(record), flights)
            if name == PILOTED:
                _pilot_overlay(page, Timeline(record), by_scenario(sorties, "pilot")[name][0])
    return page


def _window(line: Timeline, start: float = 0.0, length: float = _SHOWN) -> Window:
    end = float(line.time[-1])
    start = max(0.0, min(start, end - length))
    return start, min(start + length, end)


def _comparison(page: Page, compared: dict[str, list[Sortie]]) -> None:
    if not compared:
        return
    page.section("L1 by learning")
    paper_tables.comparison_table(page, compared)
    page.paragraph(" ".join(paper_tables.l1_findings(compared)))
    lines = {}
    for flight in compared.get(PILOTED, ()):
        if flight.record is not None:
            parts = ["L1"] * flight.scenario.l1.enabled + [
                "learning"
            ] * flight.scenario.modeling.enabled
            lost = "" if kept([flight]) else f" ({flight.summary['outcome']})"
            lines[(" and ".join(parts) or "neither") + lost] = Timeline(flight.record)
    if lines:
        page.figure(paper_plots.variants(lines, (0, 2 * EARLY_TIME)), f"The start of {PILOTED}.")


def _last_engagement(page: Page, line: Timeline, flights: list[Sortie], lead: float) -> None:
    summary = flights[0].summary
    start = summary["engagements"][-1]["time"] - lead if summary["engagements"] else 0.0
    page.figure(
        flight_plots.command_and_response(line, _window(line, start)),
        "The last engagement. In the grey span the pilot model flies.",
    )
    flight_tables.engagement_table(page, summary)
    paper_tables.engagement_facts(page, flights)


def _sequential(page: Page, line: Timeline, flights: list[Sortie]) -> None:
    _last_engagement(page, line, flights, 5.0)


def _stall(page: Page, line: Timeline, flights: list[Sortie]) -> None:
    _last_engagement(page, line, flights, 12.0)
    if line.record.model is not None and "lift_curve" in line.record.vehicle:
        paper_tables.stall_facts(page, flights)
        terms = ", ".join(flights[0].summary["model"]["terms"]["CZ"])
        page.figure(
            paper_plots.lift_curve(line, line.record.model),
            "The last model, without thrust, up to the largest angle of attack flown. Dots are "
            f"measurements, at whatever elevator and pitch rate. The terms of CZ are {terms}.",
        )


def _unstable(page: Page, line: Timeline, _: list[Sortie]) -> None:
    page.figure(flight_plots.command_and_response(line, _window(line)))
    page.figure(flight_plots.derivatives(line, _window(line, length=PILOT_TIME)))


def _pitch_unstable(page: Page, line: Timeline, flights: list[Sortie]) -> None:
    _unstable(page, line, flights)
    page.figure(
        paper_plots.adaptive_input(line, _window(line)), "The adaptive input and the pitch angle."
    )


def _pilot_overlay(page: Page, line: Timeline, pilot: Sortie) -> None:
    if pilot.record is None:
        return
    page.heading("The pilot model and Learn-to-Fly")
    page.figure(
        paper_plots.pilot_overlay(line, Timeline(pilot.record), _window(line, length=PILOT_TIME)),
        "The pilot is a model: a gain, a reaction time and a lag, tuned for the stable aircraft. "
        "It does not adapt as a person would. Both have the same seed, with the test inputs on. "
        + (
            ""
            if kept([pilot])
            else f"The pilot model's flight ends early. {headline(pilot.summary)}"
        ),
    )


def _damage(page: Page, line: Timeline, flights: list[Sortie]) -> None:
    damage = line.record.scenario.plant.damage
    if damage is not None:
        paper_tables.damage_facts(page, flights)
        window = _window(line, damage.time - 10)
        page.figure(flight_plots.command_and_response(line, window))
        page.figure(flight_plots.derivatives(line, window))


_FIGURES = {
    "sequential-ndi": ("NDI alone", _sequential),
    "sequential-l1": ("NDI with L1", _sequential),
    "stall-recovery": ("Approach to stall", _stall),
    "pitch-unstable-16": ("Pitch destabilised", _pitch_unstable),
    "pitch-unstable-30": ("Pitch, beyond the paper", _unstable),
    "roll-neutral": ("Roll destabilised", _unstable),
    "roll-unstable": ("Roll, beyond the paper", _unstable),
    "damage": ("Damage", _damage),
}
