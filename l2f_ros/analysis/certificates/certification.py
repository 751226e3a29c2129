"""Checks a design against Assumptions 2 and 4 and Theorem 1."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

from l2f_ros.analysis.certificates.bounds import Bounds, PerformanceBounds
from l2f_ros.analysis.certificates.design import Design
from l2f_ros.analysis.certificates.lmi import (
    decay_ceiling,
    find_certificate,
    find_common_certificate,
)
from l2f_ros.analysis.certificates.lyapunov import Certificate, SwitchedFamily

_NEXT_STEPS = {
    "ideal": "Give each subsystem an `a` whose poles are well inside the left half-plane.",
    "reference": "Raise the filter's gain, or narrow the uncertainty.",
}


@dataclass(frozen=True)
class Certification:
    """What could be proved of a design.

    Attributes:
        ideal, reference: the certificates of Assumptions 2 and 4, or None where none was found.
        largest_sample_time: the longest that Theorem 1 admits (s), or None.
        bounds: Theorem 1 at the design's sample time or, if that is too long, at half the largest.
        failures: why the design is not certified, one sentence each.
        next_steps: what to do about each of them.
    """

    design: Design
    ideal: Certificate | None
    reference: Certificate | None
    largest_sample_time: float | None = None
    bounds: Bounds | None = None
    failures: tuple[str, ...] = ()
    next_steps: tuple[str, ...] = ()

    @property
    def certified(self) -> bool:
        """Whether all that was checked holds at the design's dwell and sample times."""
        return not self.failures

    @property
    def dwell_time(self) -> float | None:
        """The dwell time (s) that both certificates need, or None if one is missing."""
        if self.ideal is None or self.reference is None:
            return None
        reserve = self.design.decay_reserve
        return max(self.ideal.dwell_time(reserve), self.reference.dwell_time(reserve))

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `l2f certify --json` prints it."""
        design = self.design
        return {
            "certified": self.certified,
            "failures": list(self.failures),
            "next_steps": list(self.next_steps),
            "dwell_time": self.dwell_time,
            "switching_interval": design.dwell_time,
            "decay_reserve": design.decay_reserve,
            "ideal_system": certificate_dict(self.ideal, design.decay_reserve),
            "reference_system": certificate_dict(self.reference, design.decay_reserve),
            "law": design.law,
            "sample_time": design.sample_time,
            "largest_sample_time": self.largest_sample_time,
            "bounds": asdict(self.bounds) if self.bounds else None,
        }


def certificate_dict(found: Certificate | None, decay_reserve: float) -> dict[str, Any] | None:
    """P, mu, lambda and the dwell time, as plain data."""
    if found is None:
        return None
    return {
        "P": [p.tolist() for p in found.matrices],
        "mu": found.jump,
        "lambda": found.decay_rate,
        "lambda_by_mode": list(found.decay_rates),
        "dwell_time": found.dwell_time(decay_reserve),
    }


def check_assumptions(design: Design) -> Certification:
    """Solve the inequalities of Assumptions 2 and 4, and compare the dwell times."""
    ideal, first = _check_assumption(design, design.ideal_family(), "ideal")
    reference, second = _check_assumption(design, design.reference_family(), "reference")
    return _refused(Certification(design, ideal, reference), *filter(None, (first, second)))


def certify(design: Design) -> Certification:
    """Check both assumptions, and apply Theorem 1 if they hold."""
    result = check_assumptions(design)
    if result.reference is None or result.failures:
        return result
    theorem = PerformanceBounds(design, result.reference)
    largest = theorem.largest_sample_time()
    if theorem.admits(design.sample_time):
        return replace(result, largest_sample_time=largest, bounds=theorem.at(design.sample_time))
    if largest is None:
        step = "Narrow the uncertainty, or raise prediction_error if it is set."
        return _refused(result, ("No sample time is admissible.", step))
    failure = f"Theorem 1 admits a sample time of {largest:.3g} s, not {design.sample_time:g} s."
    result = replace(result, largest_sample_time=largest, bounds=theorem.at(largest / 2))
    return _refused(result, (failure, "Shorten sample_time, or narrow the uncertainty."))


def _refused(result: Certification, *refusals: tuple[str, str]) -> Certification:
    """Each refusal is a failure and its next step."""
    failures, steps = (tuple(refusal[part] for refusal in refusals) for part in (0, 1))
    return replace(result, failures=failures, next_steps=steps)


def _check_assumption(
    design: Design, family: SwitchedFamily, system: str
) -> tuple[Certificate | None, tuple[str, str] | None]:
    if decay_ceiling(family) <= 0:
        failure = f"Infeasible: the {system} system is unstable at a vertex, even unswitched."
        return None, (failure, _NEXT_STEPS[system])
    found = find_common_certificate(family) if design.continuum else find_certificate(family)
    if found is None:
        failure = f"Infeasible: no Lyapunov matrices were found for the {system} system."
        return None, (failure, _NEXT_STEPS[system])
    needed = found.dwell_time(design.decay_reserve)
    if needed > design.dwell_time:
        return found, (
            f"The {system} system needs a dwell time of {needed:.3g} s, "
            f"not {design.dwell_time:g} s.",
            "Raise dwell_time, or list only the transitions that can happen.",
        )
    return found, None
