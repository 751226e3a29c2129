"""A measured figure beside its target, and as a ratio to a baseline of the same run."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`value` meets its target if it lies from `least` to `most`."""

    measure: str
    value: float
    unit: str
    least: float = -math.inf
    most: float = math.inf
    detail: str = ""
    ratio: str = ""

    @property
    def met(self) -> bool:
        """Whether the target is met."""
        return self.least <= self.value <= self.most

    def __str__(self) -> str:
        target = f"≥ {self.least:g}" if self.least > -math.inf else f"≤ {self.most:g}"
        verdict = "met" if self.met else "MISSED"
        measured = f"{self.value:.3g} {self.unit}"
        cells = self.measure, measured, self.ratio, target, verdict, self.detail
        return f"| {' | '.join(cells)} |"


def ratio(value: float, baseline: float, name: str) -> str:
    """A figure against its baseline, in words."""
    return f"{value / baseline:.3g} times {name}" if baseline else f"{name} had none"


HEADER = "| Measure | Measured | Ratio | Target | Verdict | Detail |\n|---|---|---|---|---|---|"
