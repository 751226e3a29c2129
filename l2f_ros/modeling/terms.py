"""The names of model terms, such as `alpha*q`, `beta^2` and `alpha_above_12`.

A term is a product of up to three factors. A factor is a variable, or the first-order spline
`alpha_above_K` = max(alpha - K degrees, 0). The empty product is `bias`.
"""

from __future__ import annotations

import itertools
import math
import re

MAX_FACTORS = 3
BIAS = "bias"

Term = tuple[str, ...]

_SPLINE = re.compile(r"alpha_above_(-?\d{1,2}(?:\.\d+)?)")
_POWER = re.compile(rf"({_SPLINE.pattern}|[a-z][a-z0-9_]*)(?:\^(?P<power>[1-9]))?")


def spline(knot: float) -> str:
    """The factor that is zero up to `knot` degrees of angle of attack."""
    return f"alpha_above_{round(knot, 3) + 0.0:g}"


def knot_of(factor: str) -> float | None:
    """A spline's knot in radians, or None for any other factor."""
    match = _SPLINE.fullmatch(factor)
    return math.radians(float(match[1])) if match else None


def product(*factors: str) -> Term:
    """The term with these factors, in whatever order they are given."""
    return tuple(sorted(factors))


def parse_term(name: str) -> Term:
    """The factors that `name` spells. Raises ValueError if it spells none."""
    if name.strip() == BIAS:
        return ()
    factors: list[str] = []
    for part in name.replace(" ", "").split("*"):
        match = _POWER.fullmatch(part)
        if match is None:
            raise ValueError(f"'{name}' is not a term such as alpha*q, beta^2 or alpha_above_12")
        factors += [match[1]] * int(match["power"] or 1)
    if len(factors) > MAX_FACTORS:
        raise ValueError(f"'{name}' has more than {MAX_FACTORS} factors")
    return product(*factors)


def term_name(term: Term) -> str:
    """The inverse of `parse_term`."""
    powers = [(factor, len(list(run))) for factor, run in itertools.groupby(term)]
    return "*".join(f"{factor}^{n}" if n > 1 else factor for factor, n in powers) or BIAS


def term_slope(term: Term, point: dict[str, float], variable: str) -> float:
    """Of a term of the global model, at a point."""

    def at(shift: float) -> float:
        moved = point | {variable: point[variable] + shift}
        return math.prod(
            moved.get(f, 0.0) if (knot := knot_of(f)) is None else max(moved["alpha"] - knot, 0.0)
            for f in term
        )

    return (at(1e-6) - at(-1e-6)) / 2e-6
