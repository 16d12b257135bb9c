"""The keys that every plan file has."""

from typing import Annotated, Literal

from pydantic import Field

from daq.config.bench import Bench
from daq.config.calibration import Certified
from daq.config.fields import Duration, Section, Text, si


class Plan(Section):
    bench: str
    procedure: str
    item: Text = ""
    operator: Text = ""
    customer: Text = ""
    coverage: Annotated[float, si("1"), Field(ge=0.5, le=0.999999)] = 0.95
    on_overdue: Literal["flag", "hold"] = "flag"
    start_after: Duration = 0.0
    reconnect_for: Duration = 12 * 3600.0

    def check(self, bench: Bench) -> None:
        """Raise a `Mistake` for whatever does not fit together, or does not fit the bench."""

    def instruments(self, bench: Bench) -> list[str]:
        """The instruments that a run uses."""
        return list(bench.instruments)

    def standards(self, bench: Bench) -> dict[str, Certified]:
        """Everything certified that the result rests on, by name."""
        calibrations = {name: bench.instruments[name].calibration for name in self.instruments(bench)}
        return {name: found for name, found in calibrations.items() if found.certificate or found.due}
