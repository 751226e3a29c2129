"""The search for Lyapunov matrices, as linear matrix inequalities solved by Clarabel."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance
from scipy.optimize import minimize_scalar

from l2f_ros.analysis.certificates.lyapunov import Certificate, SwitchedFamily, check_certificate
from l2f_ros.control.l1.matrices import Array
from l2f_ros.core.errors import InputError

MAX_JUMP = 1e6
"""The largest mu that is searched."""

_BISECTIONS = 12


def find_certificate(family: SwitchedFamily) -> Certificate | None:
    """The certificate of shortest dwell time found, or None if there is none.

    One P for all modes allows arbitrary switching, so that is tried first, for its largest
    lambda. Otherwise ln(mu) / lambda is minimised: a line search on lambda, bisecting on mu.
    It solves equation (3) of section III.A, or equation (12) of section III.C.
    """
    common, ceiling = find_common_certificate(family), decay_ceiling(family)
    if common is not None or len(family.vertices) == 1 or ceiling <= 0:
        return common
    problem = _DecayProblem(family, common=False)
    fastest = _fastest_decay(problem, ceiling)
    if fastest is None:
        return None
    top = fastest.decay_rate
    found, floors = {top: fastest}, {0.0: 1.0}

    def dwell_time(rate: float) -> float:
        # The least mu grows with lambda, so the rates already tried bracket it.
        floor = floors[max(tried for tried in floors if tried <= rate)]
        known = found[min(tried for tried in found if tried >= rate)]
        floors[rate], found[rate] = _least_jump(problem, rate, floor, known)
        return math.log(found[rate].jump) / rate

    minimize_scalar(dwell_time, bounds=(top / 100, top), options={"xatol": top / 200})
    return min(found.values(), key=Certificate.dwell_time)


def find_common_certificate(family: SwitchedFamily) -> Certificate | None:
    """One P for all modes, which also covers every matrix between them, or None."""
    ceiling = decay_ceiling(family)
    return _fastest_decay(_DecayProblem(family, common=True), ceiling) if ceiling > 0 else None


def decay_ceiling(family: SwitchedFamily) -> float:
    """No lambda can exceed twice the slowest pole's rate. Not positive if a vertex is unstable."""
    poles = np.linalg.eigvals([a for vertices in family.vertices for a in vertices])
    return -2 * float(poles.real.max())


def least_peak_certificates(
    family: SwitchedFamily,
    inputs: Sequence[Sequence[Array]],
    output: Array,
    rates: Sequence[float],
    jump: float,
) -> list[Certificate]:
    """For each decay rate, the matrices that bound |C x| best under x' = A x + E w, |w| <= 1.

    `inputs` holds E for each vertex, and `output` is C. The set x' P x <= 1 is made invariant,
    and as narrow along C as it can be:

        [[A' P + P A + rate P, P E], [E' P, -rate I]] <= 0,   P >= t C' C,   t largest.
    """
    cp = _cvxpy()
    unknowns = _Unknowns(family, common=jump == 1)
    rate, narrowness = cp.Parameter(nonneg=True), cp.Variable()
    effects = [[e / unknowns.scale[:, None] for e in mode] for mode in inputs]
    strength = max(np.linalg.norm(e) for mode in effects for e in mode) / max(rates)
    seen = output * unknowns.scale
    seen = seen.T @ seen / np.linalg.norm(seen) ** 2 + 1e-6 * np.eye(unknowns.size)
    constraints = [p >> narrowness * seen for p in unknowns.distinct]
    constraints += [gap >> 0 for gap in unknowns.jump_gaps(1 / jump)]
    for p, vertices, mode in zip(unknowns.p, unknowns.vertices, effects, strict=True):
        for a, e in zip(vertices, mode, strict=True):
            coupling = p @ (e / strength)
            corner = -rate * np.eye(e.shape[1])
            block = cp.bmat([[a.T @ p + p @ a + rate * p, coupling], [coupling.T, corner]])
            constraints.append(block << 0)
    problem = cp.Problem(cp.Maximize(narrowness), constraints)
    found = []
    for value in rates:
        rate.value = value
        found.append(unknowns.solve(problem))
    return [certificate for certificate in found if certificate is not None]


class _Unknowns:
    """The matrices P as solver variables, in states rescaled so that A is well balanced."""

    def __init__(self, family: SwitchedFamily, common: bool) -> None:
        cp = _cvxpy()
        self._family = family
        typical = np.mean([np.abs(a) for vertices in family.vertices for a in vertices], axis=0)
        self.scale: Array = matrix_balance(typical, permute=False, separate=True)[1][0]
        self.size = len(self.scale)
        self.vertices = [
            [a * self.scale / self.scale[:, None] for a in vertices] for vertices in family.vertices
        ]
        modes = len(self.vertices)
        self.distinct = [
            cp.Variable((self.size, self.size), symmetric=True)
            for _ in range(1 if common else modes)
        ]
        self.p = self.distinct * modes if common else self.distinct

    def jump_gaps(self, inverse_jump: Any) -> list[Any]:
        """P_before - P_after / mu for each switch."""
        switches = self._family.transitions if len(self.distinct) > 1 else []
        return [self.p[before] - inverse_jump * self.p[after] for before, after in switches]

    def solve(self, problem: Any) -> Certificate | None:
        """Solve, and keep only what the eigenvalues of the answer confirm."""
        cp = _cvxpy()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem.solve(solver=cp.CLARABEL)
            except cp.SolverError:
                return None
        if any(p.value is None for p in self.distinct):
            return None
        scales = np.outer(self.scale, self.scale)
        return check_certificate(self._family, [p.value / scales for p in self.p])


class _DecayProblem:
    """The inequalities for a given lambda and mu, with the largest slack."""

    def __init__(self, family: SwitchedFamily, common: bool) -> None:
        cp = _cvxpy()
        self._unknowns = unknowns = _Unknowns(family, common)
        self._rate, self._inverse_jump = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
        slack = cp.Variable()
        gaps = list(unknowns.distinct)
        for p, vertices in zip(unknowns.p, unknowns.vertices, strict=True):
            gaps += [-(a.T @ p + p @ a + self._rate * p) / np.linalg.norm(a) for a in vertices]
        constraints = [gap >> slack * np.eye(unknowns.size) for gap in gaps]
        constraints += [gap >> 0 for gap in unknowns.jump_gaps(self._inverse_jump)]
        constraints.append(sum(cp.trace(p) for p in unknowns.distinct) == unknowns.size)
        self._problem = cp.Problem(cp.Maximize(slack), constraints)

    def solve(self, rate: float, jump: float) -> Certificate | None:
        """A certificate that is at least this good, if one is found."""
        self._rate.value, self._inverse_jump.value = rate, 1 / jump
        found = self._unknowns.solve(self._problem)
        good = found and found.decay_rate >= rate * (1 - 1e-6) and found.jump <= jump * (1 + 1e-5)
        return found if good else None


def _fastest_decay(problem: _DecayProblem, ceiling: float) -> Certificate | None:
    best = problem.solve(ceiling * 1e-4, MAX_JUMP)
    for _ in range(_BISECTIONS):
        if best is None or ceiling - best.decay_rate < 1e-3 * ceiling:
            break
        rate = (best.decay_rate + ceiling) / 2
        found = problem.solve(rate, MAX_JUMP)
        best, ceiling = (best, rate) if found is None else (found, ceiling)
    return best


def _least_jump(
    problem: _DecayProblem, rate: float, floor: float, best: Certificate
) -> tuple[float, Certificate]:
    """Close in on the least mu, between a `floor` that fails and the certificate `best`."""
    for _ in range(_BISECTIONS):
        if math.log(best.jump / floor) <= 2e-3 * math.log(best.jump):
            break
        jump = math.sqrt(floor * best.jump)
        found = problem.solve(rate, jump)
        best, floor = (best, jump) if found is None else (found, floor)
    return floor, best


def _cvxpy() -> Any:
    try:
        import clarabel  # noqa: F401
        import cvxpy
    except ImportError:
        raise InputError(
            "certify", "", "needs cvxpy and Clarabel: pip install 'l2f_ros[certify]'"
        ) from None
    return cvxpy
