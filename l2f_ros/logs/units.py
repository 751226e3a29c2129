"""The units that logs are written in."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache

from l2f_ros.core.signals import GRAVITY

_FOOT = 0.3048
_POUND_FORCE = 0.45359237 * GRAVITY
_DEGREE = math.pi / 180

# Per kind: a unit's size in SI, and its spellings as `_spelling` leaves them.
_SPELLINGS: dict[str, dict[float, str]] = {
    "time": {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1e-6: "us usec micros microsecond microseconds",
        1e-9: "ns nsec nanosecond nanoseconds",
        60.0: "min minute minutes",
    },
    "angle": {
        1.0: "rad rads radian radians",
        1e-3: "mrad",
        _DEGREE: "deg degs degree degrees",
        _DEGREE / 100: "cdeg centidegrees",
    },
    "rate": {
        1.0: "rad/s rads rads-1 radps radsec rad/sec",
        1e-3: "mrad/s",
        _DEGREE: "deg/s degs degs-1 dps degps degsec",
    },
    "speed": {
        1.0: "m/s ms ms-1 mps",
        0.01: "cm/s cms",
        1 / 3.6: "km/h kmh kph kmph km/hr",
        _FOOT: "ft/s fps fts ftps fts-1",
        _FOOT / 60: "ft/min fpm",
        1852 / 3600: "kt kts kn knot knots",
        1609.344 / 3600: "mph",
    },
    "acceleration": {
        1.0: "m/s2 ms2 ms-2 mps2 mss m/s/s",
        GRAVITY: "g gs g's",
        GRAVITY / 1000: "mg",
        _FOOT: "ft/s2 fps2 fts2 fts-2 ft/s/s",
    },
    "pressure": {
        1.0: "pa pascal n/m2",
        100.0: "hpa mbar mb",
        1000.0: "kpa",
        _POUND_FORCE / _FOOT**2: "psf lb/ft2 lbf/ft2 lbs/ft2",
        144 * _POUND_FORCE / _FOOT**2: "psi",
    },
    "density": {
        1.0: "kg/m3 kgm3 kgm-3",
        _POUND_FORCE / _FOOT**4: "slug/ft3 slugs/ft3 sl/ft3 slugft3",
    },
    "length": {1.0: "m", 1e-3: "mm", 0.01: "cm", _FOOT: "ft", 1000.0: "km"},
    "number": {1.0: "- 1 nd"},
    "fraction": {
        1.0: "- 1 0-1 0..1 nd frac fraction norm normalized normalised",
        0.01: "% pct percent",
    },
}
_WORDS = (
    (r"[°º]", "deg"),
    (r"μ", "u"),
    ("[\u2212\u2013]", "-"),
    (r"[\s_]per[\s_]", "/"),
    (r"\b(meter|metre)s?\b", "m"),
    (r"\b(feet|foot)\b", "ft"),
    (r"\bdegrees?\b", "deg"),
    (r"\bradians?\b", "rad"),
    (r"/\s*sec(ond)?", "/s"),
    (r"[\s_^*·]", ""),
)
EXAMPLES = {
    "time": ("s", "ms", "us"),
    "angle": ("deg", "rad"),
    "rate": ("deg/s", "rad/s"),
    "speed": ("m/s", "ft/s", "kt", "km/h"),
    "acceleration": ("g", "m/s^2", "ft/s^2"),
    "pressure": ("Pa", "psf"),
    "density": ("kg/m^3", "slug/ft^3"),
    "length": ("m", "ft"),
    "fraction": ("%", "-"),
    "number": ("-",),
}


@lru_cache(maxsize=1024)
def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().strip().strip("[]()")
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)
    return text


def to_si(unit: str, kind: str) -> float | None:
    """The factor that takes `unit` to SI, or None if it is no unit of this kind."""
    text = _spelling(unit)
    for size, spellings in _SPELLINGS[kind].items():
        if text in spellings.split():
            return size
    return None


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of any kind."""
    return any(to_si(text, kind) is not None for kind in _SPELLINGS)
