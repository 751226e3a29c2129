"""What a campaign shows, with 95% confidence intervals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from l2f_ros.scenario import Scenario
from l2f_ros.studies.campaign.journal import FORMAT_VERSION
from l2f_ros.studies.campaign.measures import MEASURES, Result, succeeded
from l2f_ros.studies.campaign.paired import mean_difference, share_difference
from l2f_ros.studies.campaign.plan import Plan

BOUND = 1.96
"""A 95% error bound, in standard errors."""

COVERAGES = {
    "truth": ("truth", "sigma"),
    "truth_by_fit_alone": ("truth", "fit_sigma"),
    "observable": ("observable", "fit_sigma"),
}
"""Each way to count coverage: what is to be covered, and by which standard error."""


def proportion(count: float, total: float) -> dict[str, float]:
    """A share with its exact (Clopper-Pearson) 95% interval."""
    return {
        "value": count / total,
        "low": float(stats.beta.ppf(0.025, count, total - count + 1)) if count > 0 else 0.0,
        "high": float(stats.beta.ppf(0.975, count + 1, total - count)) if count < total else 1.0,
    }


def clustered_proportion(groups: Sequence[Sequence[bool]]) -> dict[str, float]:
    """The same for cases that come in groups, as the derivatives of one flight do.

    The count is cut to the number of independent cases that would scatter as much as the groups
    do (Korn and Graubard). Where the groups do not scatter at all, each counts once.
    """
    hits = np.array([sum(group) for group in groups])
    sizes = np.array([len(group) for group in groups])
    share = float(hits.sum() / sizes.sum())
    variance = ((hits - share * sizes) ** 2).sum() / sizes.sum() ** 2
    cases = min(share * (1 - share) / variance, sizes.sum()) if variance > 1e-15 else len(groups)
    return proportion(share * cases, float(cases))


def spread(values: Sequence[float]) -> dict[str, Any]:
    """The median with its distribution-free 95% interval (six values or more), and the tail."""
    ordered = sorted(values)
    rank = int(stats.binom.ppf(0.025, len(ordered), 0.5))
    return {
        "flights": len(ordered),
        "median": float(np.median(ordered)),
        "low": ordered[rank - 1] if rank else None,
        "high": ordered[-rank] if rank else None,
        "percentile_95": float(np.percentile(ordered, 95)),
        "max": ordered[-1],
    }


def summarise_campaign(plan: Plan, results: Sequence[Result]) -> dict[str, Any]:
    """The campaign's summary.json. Variants are each summarised alone, and then compared."""
    variants = plan.campaign.variants
    if not variants:
        return _summarise(plan, plan.scenario, results)
    flown = {name: [results[flight] for flight in plan.flights_of(name)] for name in variants}
    baseline, *others = variants
    return _heading(plan, results) | {
        "baseline": baseline,
        "differences": {name: _differences(flown[baseline], flown[name]) for name in others},
        "variants": {
            name: {"values": values, **_summarise(plan, plan.variant_scenario(name), flown[name])}
            for name, values in variants.items()
        },
    }


def _differences(first: Sequence[Result], second: Sequence[Result]) -> dict[str, Any]:
    """A measure counts where both flights succeeded, since one that ends early measures less."""
    found = {
        "success": share_difference(*([succeeded(r) for r in each] for each in (first, second)))
    }
    for name in MEASURES:
        values = ([r[name] if succeeded(r) else None for r in each] for each in (first, second))
        if difference := mean_difference(*values):
            found[name] = difference
    return found


def _heading(plan: Plan, results: Sequence[Result]) -> dict[str, Any]:
    return {
        "format": FORMAT_VERSION,
        "campaign": plan.campaign.name,
        "flights": len(results),
        "outcomes": dict(Counter(result["outcome"] for result in results).most_common()),
    }


def _summarise(plan: Plan, scenario: Scenario, results: Sequence[Result]) -> dict[str, Any]:
    """Measures are of the flights that succeeded."""
    good = [result for result in results if succeeded(result)]
    measured = {name: [r[name] for r in good if r[name] is not None] for name in MEASURES}
    return _heading(plan, results) | {
        "methods": scenario.methods.replaced(),
        "success": {"count": len(good), **proportion(len(good), len(results))},
        "endings": _endings(scenario, results),
        "bound_widths": _widths(results),
        "coverage": {kind: _coverage(results, *parts) for kind, parts in COVERAGES.items()},
        "measures": {name: spread(values) for name, values in measured.items() if values},
    }


def _endings(scenario: Scenario, results: Sequence[Result]) -> dict[str, Any]:
    """A hand-back is known to be in time only where an autopilot went on to recover from it."""
    handed_back = "handed back in time" if scenario.plant.autopilot else "handed back"
    counts = {
        "finished": sum(map(succeeded, results)),
        handed_back: sum(result["outcome"] == "handed back" for result in results),
        "lost": sum(result["outcome"] == "lost" for result in results),
    }
    if rest := len(results) - sum(counts.values()):
        counts["not flown"] = rest
    return {name: {"count": n, **proportion(n, len(results))} for name, n in counts.items()}


def _widths(results: Sequence[Result]) -> dict[str, Any]:
    """The fit's own 95% bound over the observable derivative. Wide bounds cover cheaply."""
    widths: dict[str, list[float]] = {}
    for result in results:
        for name, entry in result["derivatives"].items():
            if abs(entry["observable"]) > 1e-9:
                width = BOUND * entry["fit_sigma"] / abs(entry["observable"])
                for key in ("all", name):
                    widths.setdefault(key, []).append(width)
    return {
        name: {"median": float(np.median(each)), "percentile_95": float(np.percentile(each, 95))}
        for name, each in widths.items()
    }


def _coverage(results: Sequence[Result], target: str, sigma: str) -> dict[str, Any]:
    """How often the bounds at the end of a flight hold the target. Lost flights count too."""
    flights = [
        {
            name: abs(entry["value"] - entry[target]) <= BOUND * entry[sigma]
            for name, entry in result["derivatives"].items()
        }
        for result in results
        if result["derivatives"]
    ]
    if not flights:
        return {}
    coverage = {"all": clustered_proportion([list(flight.values()) for flight in flights])}
    for name in dict.fromkeys(name for flight in flights for name in flight):
        hits = [flight[name] for flight in flights if name in flight]
        coverage[name] = proportion(sum(hits), len(hits))
    return coverage
