"""A measured figure beside its target."""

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

    @property
    def met(self) -> bool:
        """Whether the target is met."""
        return self.least <= self.value <= self.most

    def __str__(self) -> str:
        target = f"≥ {self.least:g}" if self.least > -math.inf else f"≤ {self.most:g}"
        verdict = "met" if self.met else "MISSED"
        cells = self.measure, f"{self.value:.3g} {self.unit}", target, verdict, self.detail
        return f"| {' | '.join(cells)} |"


HEADER = "| Measure | Measured | Target | Verdict | Detail |\n|---|---|---|---|---|"
