"""One figure of a calibration, with the readings behind it."""

from typing import Literal

from sessions.record import Record


class Measurement(Record):
    name: str
    value: float | None = None
    """None if it could not be measured, and `remark` then says why."""
    uncertainty: float = 0.0
    """Half the width of the value's 95% interval."""
    unit: Literal["ms", "ppm"] = "ms"
    jitter_ms: float | None = None
    """The standard deviation of single readings."""
    remark: str = ""
    times_s: tuple[float, ...] = ()
    readings_ms: tuple[float, ...] = ()

    @property
    def value_s(self) -> float | None:
        return None if self.value is None else self.value / 1e3

    @property
    def result(self) -> str:
        if self.value is None:
            return "not measured"
        sign = "+" if self.unit == "ppm" else ""
        jitter = "" if self.jitter_ms is None else f", jitter {self.jitter_ms:.1f} ms"
        return f"{self.value:{sign}.1f} ± {max(self.uncertainty, 0.1):.1f} {self.unit}{jitter}"
