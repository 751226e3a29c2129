"""Parameters of the pti node."""

from __future__ import annotations

from pydantic import model_validator

from l2f_ros.core.parameters import FieldError, Settings, parameter


class PtiSettings(Settings):
    """Programmed test inputs."""

    enabled: bool = parameter(True, "", "Whether the PTI is on at the start.")
    strength: float = parameter(1.0, "", "Factor on the response that is aimed at.", gt=0, le=3)
    max_travel: float = parameter(0.3, "", "Largest share of a surface's travel.", gt=0, le=0.6)
    rest_level: float = parameter(
        0.3, "", "Share of the amplitude that stays once the model is good.", ge=0, le=1
    )
    band: tuple[float, float] | None = parameter(
        None, "Hz", "Lowest and highest frequency; by default, about the aircraft's own."
    )

    @model_validator(mode="after")
    def _check_band(self) -> PtiSettings:
        if self.band and not 0.02 <= self.band[0] <= self.band[1] / 2 <= 4:
            raise FieldError("band", "should lie within 0.02 to 8 Hz and span an octave or more")
        return self
