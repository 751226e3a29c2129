"""The campaign file, and the flights that follow from it."""

from __future__ import annotations

import os
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

from pydantic import field_validator, model_validator

from l2f_ros.core.aircraft import FORMAT_VERSION, FormatVersion, find_file
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import REQUIRED, FieldError, Settings, parameter, validate
from l2f_ros.core.resources import shipped
from l2f_ros.core.yaml_files import read_yaml
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.scenario.methods import PARTS, anchored
from l2f_ros.studies.learned_plant import with_learned_plant
from l2f_ros.wiring.methods.loading import fingerprints
from l2f_ros.wiring.vehicle import open_vehicle

MAX_FLIGHTS = 20_000
_MAX_SEED = 2**31 - 2
_NORMAL_REACH = 3.0  # standard deviations
_FILE_KEYS = ("aircraft", "modeling.prior", "guidance.waypoints", "plant.model", "plant.source")
_METHOD_KEYS = tuple(f"methods.{part}" for part in PARTS)
_VARIANT_NAME = re.compile(r"\w[\w .+-]{0,39}")


class Distribution(Settings):
    """How one value is drawn. Exactly one field is given."""

    uniform: tuple[float, float] | None = parameter(None, "", "Lowest and highest.")
    log_uniform: tuple[float, float] | None = parameter(None, "", "The same, even in ratio.")
    normal: tuple[float, float] | None = parameter(
        None, "", "Mean and standard deviation, cut off at three of them."
    )
    choice: tuple[Any, ...] | None = parameter(
        None, "", "Equally likely values.", min_length=1, max_length=100
    )

    @model_validator(mode="after")
    def _check(self) -> Distribution:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give exactly one of uniform, log_uniform, normal and choice")
        for name, bounds in (("uniform", self.uniform), ("log_uniform", self.log_uniform)):
            if bounds and bounds[0] == bounds[1]:
                raise FieldError(name, "the two ends are equal; put a fixed value under 'set'")
        if self.log_uniform and min(self.log_uniform) <= 0:
            raise FieldError("log_uniform", "both ends should be above 0")
        if self.normal and self.normal[1] <= 0:
            raise FieldError("normal", "the standard deviation should be above 0")
        return self

    def quantile(self, share: float) -> Any:
        """The value below which `share` of the draws lie. Numbers keep six significant digits."""
        if self.choice:
            return self.choice[min(int(share * len(self.choice)), len(self.choice) - 1)]
        if self.normal:
            tail = NormalDist().cdf(-_NORMAL_REACH)
            value = NormalDist(*self.normal).inv_cdf(tail + share * (1 - 2 * tail))
        elif self.log_uniform:
            low, high = sorted(self.log_uniform)
            value = low * (high / low) ** share
        else:
            low, high = sorted(self.uniform or ())
            value = low + share * (high - low)
        return float(f"{value:.6g}")

    def extremes(self) -> tuple[Any, ...]:
        """The values that must be valid for all to be."""
        return self.choice or (self.quantile(0), self.quantile(1))


class Campaign(Settings):
    """A campaign file."""

    format: FormatVersion = parameter(FORMAT_VERSION, "", "Version of the file format.", ge=1)
    name: str = parameter("campaign", "", "Name shown in the report.", max_length=200)
    description: str = parameter("", "", "What is being asked.", max_length=2000)
    scenario: str = parameter(REQUIRED, "", "A shipped scenario, or a file.")
    flights: int = parameter(100, "", "How many flights, of each variant.", ge=1, le=MAX_FLIGHTS)
    seed: int = parameter(0, "", "Seed of all draws.", ge=0, le=_MAX_SEED)
    set: dict[str, Any] = parameter({}, "", "Fixed values, by dotted key.", max_length=100)
    vary: dict[str, Distribution] = parameter(
        {}, "", "Drawn values, by dotted key. Keys joined by commas share a draw.", max_length=40
    )
    map: tuple[str, str] | None = parameter(
        None, "", "The two varied keys on the map's axes; by default, the first two."
    )
    variants: dict[str, dict[str, Any]] = parameter(
        {}, "", "By name, values that fly the same draws. The first is the baseline.", max_length=12
    )

    @field_validator("variants", mode="before")
    @classmethod
    def _read_variants(cls, variants: Any) -> Any:
        """A variant that changes nothing may be left empty, and a name may look like a number."""
        if not isinstance(variants, dict):
            return variants
        return {str(name): {} if values is None else values for name, values in variants.items()}

    @model_validator(mode="after")
    def _check_variants(self) -> Campaign:
        if len(self.variants) == 1:
            raise FieldError("variants", "needs two or more; the first is the baseline")
        if self.flights * len(self.variants) > MAX_FLIGHTS:
            raise FieldError("flights", f"times the variants should be at most {MAX_FLIGHTS}")
        drawn = {"seed", *draw_by_key(self.vary)}
        for name, values in self.variants.items():
            if not _VARIANT_NAME.fullmatch(name):
                cause = f"{name[:40]!r} should be up to 40 letters, digits, spaces and _.+-"
                raise FieldError("variants", cause)
            if len(values) > 100:
                raise FieldError(f"variants.{name}", "should have at most 100 values")
            for key in values.keys() & drawn:
                raise FieldError(f"variants.{name}.{key}", "is drawn, and so the same for all")
        return self

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Campaign:
        varied = [key.strip() for joined in self.vary for key in joined.split(",")]
        for key in varied:
            if varied.count(key) > 1:
                raise FieldError(f"vary.{key}", "is varied twice")
            if key in ("methods", *_METHOD_KEYS):
                raise FieldError(f"vary.{key}", "would pool unlike flights; give each a variant")
        for section, keys in (("set", list(self.set)), ("vary", varied)):
            if "seed" in keys:
                raise FieldError(f"{section}.seed", "every flight already draws its own seed")
        for key in self.set.keys() & varied:
            raise FieldError(f"vary.{key}", "is also fixed under 'set'")
        for key in self.map or ():
            if key not in self.vary:
                raise FieldError("map", f"'{key}' is not a key of 'vary'")
        return self


@dataclass(frozen=True)
class Plan:
    """A campaign with its scenario read in. Its variants take turns, so each draw flies in all."""

    campaign: Campaign
    scenario: Scenario
    code: dict[str, str] = field(default_factory=dict)
    """A digest of each method's source, by its name."""

    @property
    def total(self) -> int:
        """How many flights there are, of all variants together."""
        return self.campaign.flights * (len(self.campaign.variants) or 1)

    def draw_number(self, flight: int) -> int:
        """Flights that have the same one are paired."""
        return flight // (len(self.campaign.variants) or 1)

    def variant(self, flight: int) -> str:
        """The name of a flight's variant, or nothing."""
        names = list(self.campaign.variants) or [""]
        return names[flight % len(names)]

    def flights_of(self, variant: str) -> range:
        """The flights of one variant, in the order of their draws."""
        names = list(self.campaign.variants) or [""]
        return range(names.index(variant), self.total, len(names))

    def values(self, flight: int) -> dict[str, Any]:
        """All that one flight changes in the scenario, by dotted key."""
        return self.campaign.variants.get(self.variant(flight), {}) | draw_by_key(self.draw(flight))

    def draw(self, flight: int) -> dict[str, Any]:
        """The seed and the varied values of one flight.

        Each depends on the campaign's seed, the draw's number and its own key alone, so adding
        flights or keys changes no other. Python promises this generator's numbers for ever.
        """
        number = self.draw_number(flight)

        def share(key: str) -> float:
            return random.Random(f"{self.campaign.seed} {number} {key}").random()

        drawn = {key: spread.quantile(share(key)) for key, spread in self.campaign.vary.items()}
        return {"seed": int(share("seed") * _MAX_SEED), **drawn}

    def variant_scenario(self, variant: str) -> Scenario:
        """That of a variant's first flight. With no variants, it is the campaign's own."""
        return self.flight_scenario(self.flights_of(variant)[0]) if variant else self.scenario

    def flight_scenario(self, flight: int) -> Scenario:
        """The scenario of one flight."""
        drawn = self.scenario.with_values(self.values(flight), f"flight {flight}")
        return with_learned_plant(drawn)


def load_plan(name: str | Path, flights: int | None = None) -> Plan:
    """Read a shipped campaign or a file, and check every value that it can draw."""
    path = find_file(name, "campaigns")
    data = read_yaml(path)
    data.setdefault("name", path.stem)
    campaign = _anchored(validate(Campaign, data, path), path.parent)
    if flights is not None:
        campaign = validate(Campaign, dict(campaign) | {"flights": flights}, "--flights")
    scenario = load_scenario(find_file(campaign.scenario, "scenarios", path.parent))
    scenario = with_learned_plant(scenario.with_values(campaign.set, f"{path}: set"))
    plan = Plan(campaign, scenario)
    code: dict[str, str] = {}
    for flight in range(len(campaign.variants) or 1):
        for each in _extreme_scenarios(plan, flight, path):
            _check_flyable(each, path)
            code |= fingerprints(each)
        open_vehicle(plan.flight_scenario(flight)).close()
    return replace(plan, code=code)


def _extreme_scenarios(plan: Plan, flight: int, path: Path) -> Iterator[Scenario]:
    """A flight's scenario as it is drawn, and with each varied value at each of its ends."""
    values, variant = plan.values(flight), plan.variant(flight)
    if variant:
        plan.scenario.with_values(values, f"{path}: variants.{variant}")
    for key, distribution in plan.campaign.vary.items():
        for value in distribution.extremes():
            extreme = values | draw_by_key({key: value})
            yield with_learned_plant(plan.scenario.with_values(extreme, f"{path}: vary"))
    yield plan.flight_scenario(flight)


def draw_by_key(drawn: dict[str, Any]) -> dict[str, Any]:
    """A draw with each of the keys that share a value apart."""
    return {key.strip(): value for keys, value in drawn.items() for key in keys.split(",")}


def _check_flyable(scenario: Scenario, path: Path) -> None:
    if (backend := scenario.vehicle.backend) in ("px4", "ardupilot"):
        cause = f"a campaign flies in-process and in simulated time, which {backend} cannot"
        raise InputError(path, "vehicle.backend", cause)
    if scenario.methods.external:
        cause = "a campaign flies in-process, so it takes a class and not a node"
        raise InputError(path, "methods.external", cause)
    if not scenario.laps and scenario.duration is None:
        raise InputError(path, "laps", "is 0 and there is no duration, so no flight would end")


def _anchored(campaign: Campaign, folder: Path) -> Campaign:
    """The campaign with each file that its values name found from its own folder."""

    def anchor(key: str, value: Any) -> Any:
        if key == "methods" and isinstance(value, dict):
            return {part: anchor(f"methods.{part}", each) for part, each in value.items()}
        if key in _METHOD_KEYS and isinstance(value, str):
            return anchored(value, folder)
        is_name = key == "aircraft" and isinstance(value, str) and value in shipped("aircraft")
        if key in _FILE_KEYS and isinstance(value, str) and not is_name:
            return str((folder / value).resolve()) if os.path.exists(folder / value) else value
        return value

    vary = {
        key: Distribution(choice=tuple(anchor(key, value) for value in spread.choice))
        if spread.choice
        else spread
        for key, spread in campaign.vary.items()
    }
    fixed = {key: anchor(key, value) for key, value in campaign.set.items()}
    variants = {
        name: {key: anchor(key, value) for key, value in values.items()}
        for name, values in campaign.variants.items()
    }
    return campaign.model_copy(update={"set": fixed, "vary": vary, "variants": variants})
