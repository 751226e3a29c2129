"""Areas to stay in or out of, as mission files give them."""

from __future__ import annotations

import math

from pydantic import model_validator

from l2f_ros.core.parameters import REQUIRED, FieldError, Settings, parameter

MAX_FENCES = 32
FENCE_MARGIN = 10.0  # m: how near is near a fence


class Fence(Settings):
    """A polygon, or a circle about one point."""

    inclusion: bool = parameter(True, "", "True to stay inside it, false to stay outside.")
    points: tuple[tuple[float, float], ...] = parameter(
        REQUIRED, "m", "North and east of each corner, or of the centre.", max_length=100
    )
    radius: float = parameter(0.0, "m", "Of a circle.", ge=0, le=1e6)

    @model_validator(mode="after")
    def _check_shape(self) -> Fence:
        if not (len(self.points) == 1 if self.radius else len(self.points) >= 3):
            raise FieldError("points", "give three or more corners, or one centre and a radius")
        return self

    def clearance(self, north: float, east: float) -> float:
        """The distance to the fence, m: negative on the forbidden side."""
        if self.radius:
            depth = self.radius - math.dist((north, east), self.points[0])
            return depth if self.inclusion else -depth
        nearest, inside = math.inf, False
        n0, e0 = self.points[-1]
        for n1, e1 in self.points:
            dn, de, to_n, to_e = n1 - n0, e1 - e0, north - n0, east - e0
            share = min(max((to_n * dn + to_e * de) / (dn * dn + de * de or 1.0), 0.0), 1.0)
            nearest = min(nearest, math.hypot(to_n - share * dn, to_e - share * de))
            if (e0 > east) != (e1 > east) and to_n < dn * to_e / de:
                inside = not inside
            n0, e0 = n1, e1
        return nearest if inside == self.inclusion else -nearest
