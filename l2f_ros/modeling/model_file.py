"""The model file: a learned model as JSON, to be read by people and to start the next flight."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from l2f_ros import __version__
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import write_text
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import COEFFICIENTS, Model
from l2f_ros.core.yaml_files import read_text
from l2f_ros.modeling.listings.files import is_listing, read_listing
from l2f_ros.modeling.listings.fitting import prior_terms
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.terms import knot_of, parse_term

FORMAT_VERSION = 1
KIND = "l2f_ros model"
MAX_BYTES = 4 * 1024 * 1024
_LISTS = (
    *("servo", "servo_sigmas", "axis_covariances", "cancelling_covariances"),
    *("response_frequencies", "response_gains", "response_phases", "response_coherences"),
)


def model_document(
    model: Model, aircraft: Aircraft, reasons: Mapping[tuple[str, str], str] | None = None
) -> dict[str, Any]:
    """The contents of a model file. `reasons` says why a (coefficient, variable) is unknown.

    A derivative that is not identified has no value, and no term that rests on it is a prior.
    """
    derivatives: dict[str, dict[str, Any]] = {name: {} for name in COEFFICIENTS}
    for row, coefficient in enumerate(COEFFICIENTS):
        for column, variable in enumerate(model.variables):
            known = bool(model.identified[row, column])
            entry: dict[str, Any] = {
                "value": float(model.derivatives[row, column]) if known else None,
                "sigma": float(model.sigmas[row, column]) if known else None,
                "identified": known,
            }
            if not known and reasons:
                entry["reason"] = reasons[coefficient, variable]
            derivatives[coefficient][variable] = entry
    terms = zip(
        model.term_coefficients, model.term_names, model.term_values, model.term_sigmas, strict=True
    )
    return {
        "kind": KIND,
        "format": FORMAT_VERSION,
        "l2f_ros": __version__,
        "aircraft": aircraft.model_dump(mode="json", exclude={"format"}),
        "samples": model.samples,
        "operating_point": dict(zip(model.variables, model.operating_point, strict=True)),
        "values": dict(zip(COEFFICIENTS, model.values, strict=True)),
        "r_squared": dict(zip(COEFFICIENTS, model.r_squared, strict=True)),
        "derivatives": derivatives,
        "terms": [
            {
                "coefficient": COEFFICIENTS[row],
                "term": name,
                "value": value,
                "sigma": sigma,
                "identified": _supported(name, derivatives[COEFFICIENTS[row]]),
            }
            for row, name, value, sigma in terms
        ],
        "ready": model.ready,
        **{name: list(getattr(model, name)) for name in _LISTS},
    }


def _supported(term: str, derivatives: Mapping[str, Mapping[str, Any]]) -> bool:
    """Whether the derivatives that a term adds to are identified; for any other term, if any is."""
    variables = {factor if knot_of(factor) is None else "alpha" for factor in parse_term(term)}
    known = {name for name, entry in derivatives.items() if entry["identified"]}
    return bool(known) and variables & derivatives.keys() <= known


def write_model(path: Path, model: Model, aircraft: Aircraft) -> None:
    """Save a model as a new file."""
    text = json.dumps(model_document(model, aircraft), indent=1, allow_nan=False)
    try:
        write_text(path, text + "\n")
    except FileExistsError:
        raise InputError(path, "", "already exists, and is never overwritten") from None


def read_prior(path: Path, aircraft: Aircraft | None = None) -> list[dict[str, Any]]:
    """The value of `modeling.prior`: a model file's identified terms, or AVL's or XFLR5's output.

    That output needs the aircraft, whose reference lengths and surfaces it is fitted to.
    """
    if is_listing(path):
        listing = read_listing(path)
        if aircraft is None:
            cause = f"is {listing.program}'s output, which needs an aircraft file to be a prior"
            raise InputError(path, "", cause)
        return prior_terms(listing, aircraft, path)
    if path.suffix.lower() != ".json" and not read_text(path, MAX_BYTES).lstrip().startswith("{"):
        raise InputError(path, "", "is not a model file, AVL's ST or SB listing, or XFLR5's log")
    terms = read_document(path).get("terms")
    if not isinstance(terms, list) or not all(isinstance(term, dict) for term in terms):
        raise InputError(path, "terms", "should be a list of terms")
    flags = [term.pop("identified", True) for term in terms]
    try:
        checked = validate(ModelingSettings, {"prior": terms}, path).prior
    except InputError as error:
        raise InputError(path, error.field.replace("prior", "terms", 1), error.cause) from None
    prior = [term.model_dump() for term, known in zip(checked, flags, strict=True) if known is True]
    if not prior:
        raise InputError(path, "terms", "none is identified, so this model cannot be a prior")
    return prior


def read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path, MAX_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(path, f"line {error.lineno}", f"is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(path, "", "is not a model file") from None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        cause = "is not a model file, such as the model.json that `l2f identify --out DIR` writes"
        raise InputError(path, "", cause)
    version = document.get("format")
    if type(version) is not int or version < 1:
        raise InputError(path, "format", "should be a whole number, 1 or more")
    if version > FORMAT_VERSION:
        cause = f"version {version} is newer than this l2f_ros reads ({FORMAT_VERSION})"
        raise InputError(path, "format", cause)
    return document
