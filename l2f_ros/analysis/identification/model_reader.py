"""Reading a whole model back from a model file."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from l2f_ros.analysis.identification.carry_over import Correction
from l2f_ros.analysis.identification.fit_file import KEY as FIT_KEY
from l2f_ros.analysis.identification.fit_file import read_fit
from l2f_ros.analysis.identification.flown import Flown
from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.samples import USUAL_SHARES
from l2f_ros.core.aircraft import (
    MAX_EFFECTORS,
    NO_TRAVEL,
    Aircraft,
    Effector,
    has_travel,
    is_command,
)
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.parameters import FieldError, validate
from l2f_ros.core.proportions import check_aircraft
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY, MOTION_VARIABLES, SEA_LEVEL_DENSITY, Model
from l2f_ros.core.travel import LOGGED, angle_scale
from l2f_ros.dynamics.axes import AXES
from l2f_ros.logs.checks.against_aircraft import check_airspeed, check_travel
from l2f_ros.logs.checks.layout import check_layout
from l2f_ros.logs.stand_in import is_stand_in, usual_speed
from l2f_ros.modeling.coefficients import variable_names
from l2f_ros.modeling.model_file import read_document
from l2f_ros.modeling.prior import prior_derivatives
from l2f_ros.modeling.terms import knot_of, parse_term, term_slope

_LARGEST_FACTOR = 8.0  # on a derivative: beyond it, the prior of the fit was far from the truth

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
    angles_from: Literal["log", "px4", "ardupilot"] | None = None
    airspeed_assumed: bool = False


class SavedModel(NamedTuple):
    """What a model file holds."""

    aircraft: Aircraft
    model: Model
    flown: Flown
    coverage: dict[str, tuple[float, float]]
    notes: list[str]
    fit: LinearFit | None  # None in a model that was learned in flight, or by an earlier release


def read_model(path: Path, aircraft: Aircraft | None) -> SavedModel:
    """The prior fills what is not known.

    `aircraft` corrects the one that the model was made with, and the model is carried over to it.
    """
    data: Any = read_document(path)
    document: _Document = validate(_Document, data, path)  # type: ignore[type-var]
    variables = tuple(document.operating_point)
    if variables[: len(MOTION_VARIABLES)] != MOTION_VARIABLES:
        raise InputError(path, "operating_point", f"should begin {', '.join(MOTION_VARIABLES)}")
    own = _own_aircraft(document.aircraft, aircraft, variables[len(MOTION_VARIABLES) :], path)
    model = _model(document, own, path)
    saved = SavedModel(
        own,
        model,
        document.flight or _level_flight(model, own, path),
        {name: (each.min, each.max) for name, each in document.coverage.items()},
        [],
        read_fit(data, own, path) if FIT_KEY in data else None,
    )
    if aircraft is None:
        check_aircraft(own, path, refuse=False)
    else:
        check_aircraft(aircraft)
        if any(map(is_command, own.effectors)):
            check_layout(aircraft, saved.flown.parameters, path)
        check_airspeed(aircraft, saved.flown.airspeed, path)
        try:
            saved = _corrected(saved, aircraft, document, path)
        except FieldError as error:
            cause = (
                f"in the aircraft file that was given, {error.field} {error}. The model cannot be "
                "carried over to that; give the log or the flight itself, with that aircraft file"
            )
            raise InputError(path, "aircraft", cause) from None
    _check_travel(saved, own, document.angles_from, path)
    return saved


def _check_travel(saved: SavedModel, own: Aircraft, angles_from: str | None, path: Path) -> None:
    """The model's own travel only gives a warning: its log was judged, or trusted."""
    for old, new in zip(own.effectors, saved.aircraft.effectors, strict=True):
        try:
            check_travel(new, saved.coverage.get(new.name, (0.0, 0.0)), angles_from)
        except FieldError as error:
            if (old.min, old.max) != (new.min, new.max):
                raise InputError(path, error.field, str(error)) from None
            warnings.warn(InputWarning(path, error.field, str(error)), stacklevel=3)


def _model(document: _Document, aircraft: Aircraft, path: Path) -> Model:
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
    return Model(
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


def _own_aircraft(
    saved: Aircraft, given: Aircraft | None, names: tuple[str, ...], path: Path
) -> Aircraft:
    """The one that the model was made with. The first release did not save its effectors."""
    effectors = saved.effectors or (given.effectors if given else ())
    effectors = effectors or tuple(
        validate(Effector, {"name": name} | NO_TRAVEL | USUAL_SHARES.get(name, {}), path)
        for name in names[:MAX_EFFECTORS]
    )
    _require_effectors(names, effectors, path)
    return saved.model_copy(update={"effectors": effectors})


def _require_effectors(names: tuple[str, ...], effectors: tuple[Effector, ...], path: Path) -> None:
    if set(listed := [effector.name for effector in effectors]) != set(names):
        cause = f"has {', '.join(names) or 'no surfaces'}, but the aircraft has "
        raise InputError(path, "operating_point", cause + ", ".join(listed))


def _corrected(saved: SavedModel, given: Aircraft, document: _Document, path: Path) -> SavedModel:
    """Raises a FieldError for a change that only the log itself could follow."""
    old, notes = saved.aircraft, []
    effectors, angles = old.effectors, [1.0] * len(old.effectors)
    if given.effectors and any(map(is_command, old.effectors)):
        notes.append(
            "The model is per unit of the autopilot's commands, so the effectors in the aircraft "
            "file are not used."
        )
    elif given.effectors:
        _require_effectors(old.effector_names, given.effectors, path)
        effectors = tuple(given.effectors[given.effector_names.index(e.name)] for e in effectors)
        angles = [
            _angle_scale(*pair, document.angles_from)
            for pair in zip(old.effectors, effectors, strict=True)
        ]
    kept = {name: getattr(old, name) for name in {"airspeed", "powered"} - given.model_fields_set}
    new = given.model_copy(update=kept | {"effectors": effectors})
    if document.airspeed_assumed and abs(usual_speed(new) / saved.flown.airspeed - 1) > 0.02:
        raise FieldError("airspeed", "is not the one that was assumed for a log without any")
    correction = Correction(old, new, angles)
    factor = math.exp(np.abs(np.log(np.abs(correction.factors))).max())
    if factor > _LARGEST_FACTOR and not is_stand_in(old):
        cause = f"or travel changes a derivative {factor:.0f} times over, which misled the fit"
        raise FieldError("mass, inertia, size", cause)
    if factor > 1.001 and not is_stand_in(old):
        notes.append(
            "The model is carried over to the aircraft file that was given, as a correction of "
            "the one that it was made with. If the aircraft itself has changed, fly it again."
        )
    model = correction.model(saved.model)
    prior, unknown = prior_derivatives(new), model.identified == 0
    model.sigmas[unknown] = prior[1][unknown]
    if not model.axis_covariances:
        model.derivatives[unknown] = prior[0][unknown]
    fit = saved.fit and correction.fit(saved.fit)
    performance = correction.performance(saved.flown.performance)
    flown = saved.flown.model_copy(update={"performance": performance})
    return SavedModel(new, model, flown, correction.coverage(saved.coverage), notes, fit)


def _angle_scale(old: Effector, new: Effector, angles_from: str | None) -> float:
    if any(bool(getattr(old, axis)) != bool(getattr(new, axis)) for axis in AXES):
        raise FieldError(new.name, "has a share of other axes")
    return angle_scale(old, new, angles_from if has_travel(old) else LOGGED)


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
