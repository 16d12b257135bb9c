"""The keys that every plan file has."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field

from daq.config.amounts import Correction, Tolerance
from daq.config.bench import Bench
from daq.config.calibration import Certified
from daq.config.fields import Duration, Findings, Mistake, Section, Text, si
from daq.config.particulars import Particulars
from daq.metrology.conformity import Rule


class Earlier(NamedTuple):
    """A complete session of the same procedure and bench."""

    session: str
    plan: "Plan"
    bench: Bench
    values: Mapping[str, float]
    """Of its results, by key."""


class Plan(Section):
    bench: str = Field(title="Bench file")
    """Its path from the plan's folder."""
    procedure: str = Field(title="Procedure")
    item: Text = Field(default="", title="Item", examples=["1 kg weight no. 4711"])
    """What is calibrated, as the certificate is to name it."""
    operator: Text = Field(default="", title="Operator")
    customer: Text = Field(default="", title="Customer", examples=["Example Ltd"])
    certificate: Particulars = Field(default=Particulars(), title="For the certificate")
    """The order, the customer's address and the like. They can also be given when the certificate is issued."""
    coverage: Annotated[float, si("1"), Field(ge=0.5, le=0.999999, title="Coverage probability")] = 0.95
    k: Annotated[float, Field(ge=1, le=10, strict=True)] | None = Field(default=None, title="Coverage factor")
    """A fixed k, such as 2, in place of the one that the coverage probability asks for."""
    corrections: tuple[Correction, ...] = Field(default=(), title="Own budget lines")
    tolerances: tuple[Tolerance, ...] = Field(default=(), title="Tolerances")
    decision_rule: Rule | None = Field(default=None, title="Decision rule")
    """By default R111 for a weight's class, and otherwise non-binary."""
    on_overdue: Literal["flag", "hold"] = Field(default="flag", title="If a calibration is overdue")
    start_after: Duration = Field(default=0.0, title="Delay before the start")
    reconnect_for: Duration = Field(default=12 * 3600.0, title="Time to wait for a lost instrument")

    def completed(self, bench: Bench) -> Self:
        """With whatever the file leaves to be chosen from the bench, so that a session records the choices."""
        return self

    def informed(self, bench: Bench, earlier: Iterable[Earlier]) -> Self:
        """With whatever it takes from the archive. `earlier` is read only as it is asked for, the oldest first."""
        return self

    def occasional(self) -> tuple[str, ...]:
        """The dotted keys that those two fill by the day or from the archive: the text cannot give them again."""
        return ()

    def check(self, bench: Bench) -> None:
        """Raise a `Mistake` for whatever does not fit together, or does not fit the bench."""

    def result_units(self, bench: Bench) -> Mapping[str, str]:
        """The unit of each result of a finished session, by its key, the main one first. Empty if not known yet."""
        return {}

    def instruments(self, bench: Bench) -> list[str]:
        """The instruments that a run uses."""
        return list(bench.instruments)

    def standards(self, bench: Bench) -> dict[str, Certified]:
        """Everything certified that the result rests on, by name."""
        calibrations = {name: bench.instruments[name].calibration for name in self.instruments(bench)}
        return {name: found for name, found in calibrations.items() if found.certificate or found.due}


def common_keys(plan: Plan) -> Plan:
    """The keys of every plan. One that a laboratory's procedure declares is its own, and has its default here."""
    own = {
        key for kind in type(plan).__mro__ if kind not in Plan.__mro__ for key in getattr(kind, "__annotations__", ())
    }
    own &= {"k", "corrections", "tolerances", "decision_rule", "certificate"}
    return Plan.model_construct(**{key: getattr(plan, key) for key in Plan.model_fields.keys() - own})


def check_plan(plan: Plan, bench: Bench) -> None:
    plan.check(bench)
    common, findings = common_keys(plan), Findings()
    if common.k and common.coverage != Plan.model_fields["coverage"].default:
        findings.found.append(Mistake("give k or coverage, and not both", "k"))
    names = [correction.name for correction in common.corrections]
    for index, name in enumerate(names):
        if name in names[:index]:
            findings.found.append(Mistake("another correction has this name", "corrections", index, "name"))
    units = plan.result_units(bench)
    for key, tables in (("corrections", common.corrections), ("tolerances", common.tolerances)):
        for index, table in enumerate(tables if units else ()):
            with findings.under(key, index):
                table.check(units)
    findings.report()
