"""Reading a whole model back from a model file."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from l2f_ros.analysis.identification.flown import Flown
from l2f_ros.analysis.identification.samples import USUAL_SHARES
from l2f_ros.core.aircraft import MAX_EFFECTORS, NO_TRAVEL, Aircraft, Effector
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY, MOTION_VARIABLES, SEA_LEVEL_DENSITY, Model
from l2f_ros.modeling.coefficients import variable_names
from l2f_ros.modeling.model_file import read_document
from l2f_ros.modeling.prior import prior_derivatives
from l2f_ros.modeling.terms import knot_of, parse_term, term_slope

Number = Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]
Size = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Lag = Annotated[float, Field(ge=0, le=2, strict=True)]


class _Derivative(BaseModel):
    value: Number | None = None
    sigma: Size | None = None
    identified: bool = False


class _Term(BaseModel):
    coefficient: str
    term: str
    value: Number
    sigma: Size


class _Range(BaseModel):
    min: Number
    max: Number


class _Document(BaseModel):
    aircraft: Aircraft
    samples: int = 0
    operating_point: dict[str, Number]
    values: dict[str, Number]
    derivatives: dict[str, dict[str, _Derivative]]
    terms: list[_Term] = Field(max_length=2000)
    coverage: dict[str, _Range] = {}
    flight: Flown | None = None
    servo: list[Lag] = []
    servo_sigmas: list[Lag] = []
    axis_covariances: list[Number] = []
    cancelling_covariances: list[Number] = []
    ready: int = 0


def read_model(
    path: Path, aircraft: Aircraft | None
) -> tuple[Aircraft, Model, Flown, dict[str, tuple[float, float]]]:
    """The aircraft, the model, its flight and its coverage. The prior fills what is not known.

    `aircraft` supplies the effectors and airspeeds, which older files lack.
    """
    data: Any = read_document(path)
    document: _Document = validate(_Document, data, path)  # type: ignore[type-var]
    variables = tuple(document.operating_point)
    if variables[: len(MOTION_VARIABLES)] != MOTION_VARIABLES:
        raise InputError(path, "operating_point", f"should begin {', '.join(MOTION_VARIABLES)}")
    aircraft = _aircraft(document.aircraft, aircraft, variables[len(MOTION_VARIABLES) :], path)
    for name, length in (("servo", 2), ("servo_sigmas", 2), ("axis_covariances", 48)):
        if len(getattr(document, name)) not in (0, length):
            raise InputError(path, name, f"should hold {length} numbers")
    _check_terms(document.terms, aircraft, path)
    derivatives, sigmas = prior_derivatives(aircraft)
    identified, variables = np.zeros_like(sigmas), MOTION_VARIABLES + aircraft.effector_names
    for row, coefficient in enumerate(COEFFICIENTS):
        if coefficient not in document.values:
            raise InputError(path, f"values.{coefficient}", "is missing")
        for column, variable in enumerate(variables):
            entry = document.derivatives.get(coefficient, {}).get(variable, _Derivative())
            if entry.identified and entry.value is not None and entry.sigma is not None:
                derivatives[row, column], sigmas[row, column] = entry.value, entry.sigma
                identified[row, column] = 1.0
            elif document.axis_covariances:
                # A row was fitted as a whole, and its response needs even its uncertain parts.
                derivatives[row, column] = sum(
                    t.value * term_slope(parse_term(t.term), document.operating_point, variable)
                    for t in document.terms
                    if t.coefficient == coefficient
                )
    model = Model(
        samples=document.samples,
        variables=variables,
        operating_point=tuple(document.operating_point[name] for name in variables),
        values=tuple(document.values[name] for name in COEFFICIENTS),
        derivatives=derivatives,
        sigmas=sigmas,
        identified=identified,
        term_coefficients=tuple(COEFFICIENTS.index(term.coefficient) for term in document.terms),
        term_names=tuple(term.term for term in document.terms),
        term_values=tuple(term.value for term in document.terms),
        term_sigmas=tuple(term.sigma for term in document.terms),
        servo=tuple(document.servo),
        servo_sigmas=tuple(document.servo_sigmas),
        axis_covariances=tuple(document.axis_covariances),
        cancelling_covariances=tuple(document.cancelling_covariances),
        ready=document.ready,
    )
    coverage = {name: (each.min, each.max) for name, each in document.coverage.items()}
    return aircraft, model, document.flight or _level_flight(model, aircraft, path), coverage


def _aircraft(
    saved: Aircraft, given: Aircraft | None, names: tuple[str, ...], path: Path
) -> Aircraft:
    """Mass and geometry stay those with which the coefficients were made."""
    if given is not None:
        wanted = given.model_fields_set & {"effectors", "airspeed", "powered"}
        saved = saved.model_copy(update={name: getattr(given, name) for name in wanted})
    effectors = saved.effectors or tuple(
        validate(Effector, {"name": name} | NO_TRAVEL | USUAL_SHARES.get(name, {}), path)
        for name in names[:MAX_EFFECTORS]
    )
    aircraft = saved.model_copy(update={"effectors": effectors})
    if set(aircraft.effector_names) != set(names):
        cause = f"has {', '.join(names) or 'no surfaces'}, but the aircraft has "
        raise InputError(path, "operating_point", cause + ", ".join(aircraft.effector_names))
    return aircraft


def _check_terms(terms: list[_Term], aircraft: Aircraft, path: Path) -> None:
    known = variable_names(aircraft)
    for index, term in enumerate(terms):
        if term.coefficient not in COEFFICIENTS:
            cause = f"should be one of {', '.join(COEFFICIENTS)}"
            raise InputError(path, f"terms.{index}.coefficient", cause)
        try:
            unknown = [f for f in parse_term(term.term) if f not in known and knot_of(f) is None]
        except ValueError as error:
            raise InputError(path, f"terms.{index}.term", str(error)) from None
        if unknown:
            raise InputError(path, f"terms.{index}.term", f"'{unknown[0]}' is not a variable")


def _level_flight(model: Model, aircraft: Aircraft, path: Path) -> Flown:
    """For a file that does not say how it was flown: its mean lift carries the weight."""
    if not -5 < model.values[2] < -0.01:
        raise InputError(path, "values.CZ", "is not that of level flight, and `flight` is missing")
    loading = aircraft.mass * GRAVITY / aircraft.wing_area
    airspeed = math.sqrt(2 * loading / (SEA_LEVEL_DENSITY * -model.values[2]))
    return validate(Flown, {"airspeed": airspeed}, path)
