"""Opening JSBSim quietly, and its units."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import jsbsim

from l2f_ros.simulator.timing import STEP

FOOT = 0.3048
INCH = 0.0254
SLUG = 14.59390293720636
POUND_FORCE = 4.4482216152605


def open_engine(root: Path | None = None) -> Any:
    """A silent FGFDMExec with input and output turned off. `root` defaults to the stock data."""
    library: Any = jsbsim
    library.FGJSBBase().debug_lvl = 0
    fdm = jsbsim.FGFDMExec(None if root is None else str(root))
    fdm.disable_input()
    fdm.disable_output()
    fdm.set_dt(STEP)
    return fdm


def getter(fdm: Any, name: str) -> Callable[[], float]:
    """A fast reader of one property."""
    read: Callable[[], float] = fdm.get_property_manager().get_node(name).get_double_value
    return read


def setter(fdm: Any, name: str) -> Callable[[float], object]:
    """A fast writer of one property."""
    write: Callable[[float], object] = fdm.get_property_manager().get_node(name).set_double_value
    return write
