"""Whether two fits are of one aircraft.

Their responses are set side by side at the same reading of the pitot. So an error of the inertia,
the mass or the pitot's scale is in neither, and cannot make or hide a change.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.responses import FREQUENCIES, READING_ERROR, fitted_responses
from l2f_ros.core.signals import Array, Response
from l2f_ros.dynamics.axes import AXES

LIMIT = 4.0
"""Standard errors. Gain and phase on three axes make some 25 independent tests, each with an error
that is itself uncertain. Fewer than one pair of flights in twenty passes this by chance."""

_DRIFT = READING_ERROR * 2**0.5


@dataclass(frozen=True)
class AxisComparison:
    """The two responses from stick to rate (2, frequencies), and their relative errors."""

    responses: Response
    sigmas: Response  # the real part is the gain's, and the imaginary part the phase's

    @property
    def _scores(self) -> Array:
        change = np.log(self.responses[1] / self.responses[0])
        parts = [(part(change), part(self.sigmas)) for part in (np.real, np.imag)]
        return np.array([np.abs(own) / (np.hypot(*sigmas) + 1e-9) for own, sigmas in parts])

    @property
    def score(self) -> float:
        """The greatest difference in gain or phase, in standard errors."""
        return float(self._scores.max())

    @property
    def changed(self) -> bool:
        """Whether they differ by more than both errors allow, at any frequency."""
        return self.score > LIMIT

    def as_dict(self) -> dict[str, Any]:
        """The second against the first, at the frequency at which they differ most surely."""
        at = int(self._scores.max(axis=0).argmax())
        ratio, sigmas = self.responses[1, at] / self.responses[0, at], self.sigmas[:, at]
        return {
            "changed": self.changed,
            "standard_errors": self.score,
            "frequency": float(FREQUENCIES[at]),
            "gain_ratio": float(abs(ratio)),
            "gain_ratio_sigma": float(abs(ratio) * np.hypot(*sigmas.real)),
            "phase_change": float(np.angle(ratio)),
            "phase_change_sigma": float(np.hypot(*sigmas.imag)),
        }


@dataclass(frozen=True)
class Comparison:
    """Of the axes whose responses both fits fix, by name."""

    fits: tuple[LinearFit, LinearFit]
    reading: float  # m/s on the pitot, midway between the two flights
    density: float
    axes: dict[str, AxisComparison]

    def as_dict(self) -> dict[str, Any]:
        """As `l2f compare --json` prints it."""
        return {
            "changed": [name for name, each in self.axes.items() if each.changed],
            "not_compared": [name for name in AXES if name not in self.axes],
            "airspeed": self.reading,
            "axes": {name: each.as_dict() for name, each in self.axes.items()},
            "modes": [fit.modes(self.reading, self.density) for fit in self.fits],
        }


def compare(first: LinearFit, second: LinearFit) -> Comparison:
    """Backlash is left out, since what it takes depends on how hard each flight was flown.

    The pitot may have drifted between the flights. The likeliest drift is taken out first, with
    no say for an axis that has plainly changed.
    """
    fits = first, second
    reading = (first.reading + second.reading) / 2
    density = (first.trim.density + second.trim.density) / 2
    found = [fit.response(FREQUENCIES, reading, density) for fit in fits]
    norms = [np.linalg.norm([root.real, root.imag], axis=3) for _, root, _ in found]
    sigmas = np.array([gain + 1j * phase for gain, phase in norms])
    fixed = [fitted_responses(fit, np.ones(3)) for fit in fits]
    by_speed = second.by_airspeed(FREQUENCIES, reading, density)

    def axes(drift: float) -> dict[str, AxisComparison]:
        responses = np.array([found[0][0], found[1][0] * np.exp(by_speed * drift * _DRIFT)])
        return {
            name: AxisComparison(responses[:, axis], sigmas[:, axis])
            for axis, name in enumerate(AXES)
            if name in fixed[0] and name in fixed[1]
        }

    def cost(drift: float) -> float:
        return drift**2 + sum(min(each.score, LIMIT + 1) ** 2 for each in axes(drift).values())

    return Comparison(fits, reading, density, axes(min(np.linspace(-3, 3, 61), key=cost)))


def change_text(entry: dict[str, Any]) -> str:
    """One axis's entry, in words."""
    phase, sigma = np.degrees([entry["phase_change"], entry["phase_change_sigma"]])
    return (
        f"at {entry['frequency']:g} Hz the gain differs by {entry['gain_ratio'] - 1:+.0%} "
        f"+- {entry['gain_ratio_sigma']:.0%}, and the phase by {phase:+.0f} +- {sigma:.0f} deg"
    )
