"""The plan of a gas fill."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, ValidationInfo

from daq.balance_cycles.plan import WeighingPlan
from daq.config.bench import Bench
from daq.config.calibration import Certified
from daq.config.fields import Fraction, Mass, Mistake, Name, Section, is_stored, suggest, to_si
from daq.config.uncertainty import Measured, measured, read_measured
from daq.metrology.mixture import ATOMIC_WEIGHT_INTERVALS, atoms, masses_to_add

Treatment: TypeAlias = Literal["independent", "per_repeat", "correlated", "per_stage"]
Volume = Annotated[Measured, measured("m^3", positive=False)]


def _impurity(table: Any, info: ValidationInfo) -> Any:
    if is_stored(info):
        return table
    if isinstance(table, dict) and set(table) == {"below"}:
        half = to_si(table["below"], "1") / 2
        table = {"value": half, "distribution": "rectangular", "half_width": half}
    return read_measured(table, "1")


class Cylinder(Section):
    name: Name
    mass: Mass | None = None
    """When empty, roughly: it serves only to notice a wrong load."""


class Tare(Section):
    """Weights of the bench that go on the pan with each cylinder."""

    sample: tuple[Name, ...] = ()
    reference: tuple[Name, ...] = ()


class Fill(Section):
    gas: Name
    mass: Mass | None = None
    swelling: Volume | None = None
    tare: Tare = Tare()


class Parent(Certified):
    main: Name
    impurities: dict[str, Annotated[Measured, BeforeValidator(_impurity)]] = Field(default_factory=dict)

    def composition(self) -> dict[str, float]:
        impurities = {name: found.value for name, found in self.impurities.items()}
        return {self.main: 1 - sum(impurities.values()), **impurities}


class Aim(Section):
    total_mass: Mass
    fractions: dict[str, Fraction]


class GasFillPlan(WeighingPlan):
    sample: Cylinder
    reference: Cylinder
    fills: Annotated[tuple[Fill, ...], Field(min_length=1, max_length=50)]
    tare: Tare = Tare()
    volume_difference: Volume | None = None
    mass_tolerance: Mass = 2e-3
    type_a: Treatment = "per_stage"
    type_b: bool = True
    parents: dict[Name, Parent] = Field(default_factory=dict)
    atomic_weights: dict[str, Annotated[Measured, measured("1")]] = Field(default_factory=dict)
    aim: Aim | None = None

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        """The standard atomic weights are written in, so that the session keeps those that it used."""
        parents, stated = table.get("parents"), table.get("atomic_weights", {})
        if not isinstance(parents, dict) or not isinstance(stated, dict):
            return table
        if "Ar" not in stated and any(isinstance(p, dict) and p.get("main") == "Ar" for p in parents.values()):
            raise Mistake("argon's standard interval is too wide for a parent gas; state atomic_weights.Ar", "parents")
        standard = {
            element: {"value": (low + high) / 2, "distribution": "rectangular", "half_width": (high - low) / 2}
            for element, (low, high) in ATOMIC_WEIGHT_INTERVALS.items()
        }
        return {**table, "atomic_weights": standard | stated}

    def tares(self) -> list[Tare]:
        """Of each stage."""
        return [self.tare, *(fill.tare for fill in self.fills)]

    def stage_name(self, stage: int) -> str:
        return "empty" if not stage else "filled" if len(self.fills) == 1 else f"after fill {stage}"

    def planned_masses(self) -> list[float] | None:
        if self.aim is None:
            return [fill.mass or 0.0 for fill in self.fills]
        parents = [self.parents[fill.gas].composition() for fill in self.fills]
        weights = {element: found.value for element, found in self.atomic_weights.items()}
        return masses_to_add(self.aim.total_mass, self.aim.fractions, parents, weights)

    def standards(self, bench: Bench) -> dict[str, Certified]:
        weights = {name: bench.weights[name] for tare in self.tares() for name in (*tare.sample, *tare.reference)}
        parents = {
            f"parent gas {name}": found for name, found in self.parents.items() if found.certificate or found.due
        }
        return {**super().standards(bench), **weights, **parents}

    def check(self, bench: Bench) -> None:
        super().check(bench)
        for stage, tare in enumerate(self.tares()):
            for name in (*tare.sample, *tare.reference):
                place = ("fills", stage - 1, "tare") if stage else ("tare",)
                if name not in bench.weights:
                    raise Mistake(f"the bench has no weight {name!r}; {suggest(name, bench.weights)}", *place)
        if self.type_a != "per_stage" and (len(self.fills) > 1 or self.target_U or self.pooled):
            raise Mistake('several fills, a target or a pooled s need type_a = "per_stage"', "type_a")
        tared = any(tare.sample or tare.reference for tare in self.tares())
        if not self.type_b and (self.buoyancy or self.parents or tared or self.target_U or len(self.fills) > 1):
            cure = "one fill, a count of cycles, buoyancy = false, no tare and no parents"
            raise Mistake(f"type B can be left out only as in the source paper: {cure}", "type_b")
        if (loading := self.channel(bench).uncertainty) and loading.relative and not self.reference.mass:
            raise Mistake(
                "the balance's uncertainty is a part of the load; add this cylinder's rough mass", "reference"
            )
        if not self.buoyancy and (self.volume_difference or any(fill.swelling for fill in self.fills)):
            raise Mistake("volumes are stated, but would not be used; remove them or this line", "buoyancy")
        for index, fill in enumerate(self.fills):
            if (fill.mass is None) == (self.aim is None):
                raise Mistake("give either the mass of every fill, or an [aim] for the mixture", "fills", index, "gas")
            if (self.parents or self.aim) and fill.gas not in self.parents:
                raise Mistake(f"no parent has this name; {suggest(fill.gas, self.parents)}", "fills", index, "gas")
        for name, parent in self.parents.items():
            self._check_parent(name, parent)
        if self.aim and (len(self.aim.fractions) != len(self.fills) - 1 or self.planned_masses() is None):
            raise Mistake(
                "give one fraction fewer than there are fills, each within the parents' reach", "aim", "fractions"
            )

    def _check_parent(self, name: str, parent: Parent) -> None:
        composition = parent.composition()
        if parent.main in parent.impurities or composition[parent.main] <= 0:
            raise Mistake(
                "the main component is what the impurities leave: list the others, with units", "parents", name
            )
        for component in composition:
            try:
                missing = [element for element, _ in atoms(component) if element not in self.atomic_weights]
            except ValueError as error:
                raise Mistake(str(error), "parents", name) from None
            if missing:
                raise Mistake(
                    f"{component} needs the atomic weight of {missing[0]}; add it to [atomic_weights]", "parents", name
                )
