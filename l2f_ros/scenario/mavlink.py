"""Parameters of a MAVLink connection, to either autopilot."""

from __future__ import annotations

import ipaddress
from typing import NamedTuple

from pydantic import model_validator

from l2f_ros.core.parameters import FieldError, Settings, parameter

URL_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD"


class Address(NamedTuple):
    """A connection, taken apart."""

    kind: str  # udpin, udpout, tcp or serial
    place: str  # the host's address, or the device
    number: int  # the port, or the baud rate


def parse_url(url: str) -> Address:
    """Take a connection string apart. `udp` is `udpin`, and a missing host is loopback."""
    kind, _, rest = url.partition(":")
    place, _, number = rest.rpartition(":")
    kind = "udpin" if kind == "udp" else kind
    if kind not in ("udpin", "udpout", "tcp", "serial") or not number.isdecimal():
        raise FieldError("url", f"should be {URL_FORMS}, not '{url}'")
    if kind == "serial":
        if not place or not 1200 <= int(number) <= 12_000_000:
            raise FieldError("url", "needs a device and a baud rate: serial:/dev/ttyAMA0:921600")
        return Address(kind, place, int(number))
    if not 0 < int(number) < 65536:
        raise FieldError("url", f"the port must be from 1 to 65535, not {number}")
    try:
        host = ipaddress.IPv4Address("127.0.0.1" if place in ("", "localhost") else place)
    except ValueError:
        raise FieldError("url", f"the host must be an IPv4 address, not '{place}'") from None
    return Address(kind, str(host), int(number))


class MavlinkSettings(Settings):
    """A MAVLink connection to one vehicle."""

    url: str = parameter("", "", f"{URL_FORMS}. Empty for no connection.", max_length=300)
    system: int = parameter(1, "", "The vehicle's system ID. Others are ignored.", ge=1, le=255)
    component: int = parameter(1, "", "The autopilot's component ID.", ge=1, le=255)
    own_component: int = parameter(
        191, "", "This computer's component ID, within the vehicle's system.", ge=1, le=255
    )
    allow_remote: bool = parameter(False, "", "Allow an address other than loopback.")
    signing_key_file: str = parameter(
        "",
        "",
        "File with the signing key, as 64 hex digits or a passphrase. Empty for no signing.",
        max_length=4096,
    )

    @model_validator(mode="after")
    def _check_connection(self) -> MavlinkSettings:
        if self.own_component == self.component:
            raise FieldError("own_component", "is the same as the autopilot's component")
        if self.url:
            kind, place, _ = parse_url(self.url)
            local = kind == "serial" or ipaddress.IPv4Address(place).is_loopback
            if not (local or self.allow_remote):
                raise FieldError("url", f"{place} is not loopback; set allow_remote to use it")
        return self
