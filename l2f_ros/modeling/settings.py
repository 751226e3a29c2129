"""Parameters of the modeling node."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, field_validator

from l2f_ros.core.parameters import REQUIRED, Settings, group, parameter
from l2f_ros.modeling.terms import parse_term

Coefficient = Literal["CX", "CY", "CZ", "Cl", "Cm", "Cn"]
Knot = Annotated[float, Field(ge=-90, le=90)]


class PriorTerm(Settings):
    """One term of a model learned earlier."""

    coefficient: Coefficient = parameter(REQUIRED, "", "The coefficient that it adds to.")
    term: str = parameter(REQUIRED, "", "Its regressor, such as alpha*q.", max_length=120)
    value: float = parameter(REQUIRED, "", "Its parameter.", ge=-1e9, le=1e9)
    sigma: float = parameter(REQUIRED, "", "The parameter's standard error.", ge=0)

    @field_validator("term")
    @classmethod
    def _check_term(cls, term: str) -> str:
        parse_term(term)
        return term


class PriorScale(Settings):
    """Factors on the generic prior's moments."""

    stability: float = parameter(1.0, "", "On the derivatives by alpha and beta.", ge=0.1, le=10)
    damping: float = parameter(1.0, "", "On the derivatives by the rates.", ge=0.1, le=10)
    control: float = parameter(1.0, "", "On the derivatives by the effectors.", ge=0.1, le=10)


class ModelingSettings(Settings):
    """Real-time modeling."""

    enabled: bool = parameter(True, "", "Whether learning is on at the start.")
    prior: tuple[PriorTerm, ...] = parameter(
        (),
        "",
        "A model file, AVL's or XFLR5's output, or terms, to lay over the generic prior.",
        max_length=300,
    )
    prior_scale: PriorScale = group(PriorScale, "Factors on the generic prior's moments.")
    inertia_uncertainty: float = parameter(
        0.0, "", "Relative standard error of the inertia, if above the aircraft's own.", ge=0, le=1
    )
    imu_position_error: float = parameter(
        0.05,
        "m",
        "How far from the centre of gravity the IMU may be, as a standard error.",
        ge=0,
        le=10,
    )
    order: int = parameter(2, "", "Most factors in a candidate product.", ge=1, le=3)
    knots: tuple[Knot, ...] = parameter(
        (0.0, 4.0, 8.0, 10.0, 12.0, 14.0, 16.0, 18.0, 20.0),
        "deg",
        "Angles of attack at which a spline may start.",
        max_length=20,
    )
    extra_terms: tuple[str, ...] = parameter(
        (), "", "More candidates for every coefficient, such as beta^2*rudder.", max_length=50
    )
    max_terms: int = parameter(
        6, "", "Most terms chosen for a coefficient beyond its linear ones.", ge=0, le=30
    )
    penalty: float = parameter(
        1.0, "", "Factor on the PSE's penalty for each term.", ge=0.01, le=100
    )
    cutoff: float = parameter(3.0, "Hz", "Low-pass on both sides of the regression.", ge=0.5, le=5)
    memory: float | None = parameter(
        None, "s", "Time constant of forgetting; by default, nothing is forgotten.", ge=2, le=1e6
    )
    detect_changes: bool = parameter(
        True, "", "Whether to learn afresh when the aircraft stops obeying the model."
    )

    @field_validator("extra_terms")
    @classmethod
    def _check_terms(cls, terms: tuple[str, ...]) -> tuple[str, ...]:
        for term in terms:
            parse_term(term)
        return terms
