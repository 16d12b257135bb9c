"""The plan of a gas fill."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import Field

from daq.balance_cycles.plan import WeighingPlan
from daq.config.bench import Bench
from daq.config.calibration import Certified
from daq.config.fields import Findings, Mass, Mistake, Name, Section, Text, si, suggest
from daq.config.uncertainty import Measured, measured
from daq.evaluation.words import say
from daq.metrology.mixture import ATOMIC_WEIGHT_INTERVALS, masses_to_add
from daq.procedures.gas_fill.gases import Aim, Mixture, Parent, check_formula

Treatment: TypeAlias = Literal["independent", "per_repeat", "correlated", "per_stage"]
Volume = Annotated[Measured, measured("m^3", positive=False)]
Difference = Annotated[float, si("kg")]


class Cylinder(Section):
    name: Name = Field(title="Name", examples=["cylinder 17"])
    mass: Mass | None = Field(default=None, title="Rough mass", examples=["7.54 kg"])
    """When empty, roughly: it serves only to notice a wrong load."""
    volume: Annotated[float, si("m^3"), Field(gt=0, le=1)] | None = Field(default=None, title="Water volume")
    """Of the inside, for the certificate and the residual gas."""
    description: Text = Field(default="", title="Description")
    """Its material and its valve, for the certificate."""


class Tare(Section):
    """Weights of the bench that go on the pan with each cylinder."""

    sample: tuple[Name, ...] = Field(default=(), title="With the sample")
    reference: tuple[Name, ...] = Field(default=(), title="With the reference")


class Fill(Section):
    gas: Name = Field(title="Gas", examples=["N2"])
    """For a mixture, the name of a parent."""
    mass: Mass | None = Field(default=None, title="Mass to add", examples=["400 g"])
    """Leave it out if the plan has an aim for the mixture."""
    swelling: Volume | None = Field(default=None, title="Swelling", examples=[{"value": "9.5 cm^3", "u": "1 cm^3"}])
    """How much this fill's pressure adds to the cylinder's outer volume."""
    tare: Tare = Field(default=Tare(), title="Tare weights after this fill")


class GasFillPlan(WeighingPlan):
    formerly: ClassVar[Mapping[str, object]] = {"add_pilot_dof": True}

    sample: Cylinder = Field(title="Sample cylinder")
    """The one that is filled."""
    reference: Cylinder = Field(title="Reference cylinder")
    """A like one, which stays as it is."""
    fills: Annotated[tuple[Fill, ...], Field(min_length=1, max_length=50)] = Field(title="Fills")
    tare: Tare = Field(default=Tare(), title="Tare weights while empty")
    volume_difference: Volume | None = Field(
        default=None, title="Volume difference", examples=[{"value": "0 cm^3", "u": "20 cm^3"}]
    )
    """The empty sample cylinder's outer volume less that of the reference."""
    mass_tolerance: Mass = Field(default=2e-3, title="Tolerance of the rough masses")
    type_a: Treatment = Field(default="per_stage", title="Type A treatment")
    add_pilot_dof: bool = Field(default=False, title="Add the pilots' degrees of freedom")
    """With a target, this makes U too small. Switch it on only to reproduce a session that was evaluated so."""
    type_b: bool = Field(default=True, title="Include type B")
    """Switch it off only to reproduce a study of random effects."""
    check_history: tuple[Difference, ...] = Field(default=(), title="History of a check cylinder")
    """Its results on earlier days, each from as many cycles as a stage has; their scatter enters U."""
    parents: dict[Name, Parent] = Field(default_factory=dict, title="Parent gases")
    """With these, the result holds the mixture's composition."""
    atomic_weights: dict[str, Annotated[Measured, measured("1")]] = Field(default_factory=dict, title="Atomic weights")
    """In place of the standard ones, or for other elements."""
    aim: Aim | None = Field(default=None, title="Aim for the mixture")
    """The mass of each fill follows from it."""
    mixture: Mixture = Field(default=Mixture(), title="The finished mixture")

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

    def mass_key(self, fill: int) -> str:
        """Of the result for this fill, counting from 1."""
        return "added_mass" if fill == len(self.fills) else f"added_mass_{fill}"

    def components(self) -> list[str]:
        if not self.parents:
            return []
        names = [name for fill in self.fills for name in self.parents[fill.gas].composition()]
        return list(dict.fromkeys([*names, *([self.mixture.residual.gas] if self.mixture.residual else [])]))

    def result_units(self, bench: Bench) -> dict[str, str]:
        masses = {self.mass_key(fill): "kg" for fill in range(len(self.fills), 0, -1)}
        return masses | {f"fraction_{name}": "mol/mol" for name in self.components()}

    def planned_masses(self) -> list[float] | None:
        if self.aim is None:
            return [fill.mass or 0.0 for fill in self.fills]
        parents = [self.parents[fill.gas].composition() for fill in self.fills]
        weights = {element: found.value for element, found in self.atomic_weights.items()}
        return masses_to_add(self.aim.total_mass, self.aim.fractions, parents, weights)

    def standards(self, bench: Bench) -> dict[str, Certified]:
        weights = {name: bench.weights[name] for tare in self.tares() for name in (*tare.sample, *tare.reference)}
        parents: dict[str, Certified] = {
            say("parent gas {name}", name=name): found
            for name, found in self.parents.items()
            if found.certificate or found.due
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
        if 0 < len(self.check_history) < 3:
            raise Mistake("give three results or more; ten or more make U smaller", "check_history")
        unused = not self.buoyancy and (self.on_doubt == "flag" or not self.type_b)
        if unused and (self.volume_difference or any(fill.swelling for fill in self.fills)):
            raise Mistake("volumes are stated, but would not be used; remove them or this line", "buoyancy")
        for index, fill in enumerate(self.fills):
            if (fill.mass is None) == (self.aim is None):
                raise Mistake("give either the mass of every fill, or an [aim] for the mixture", "fills", index, "gas")
            if (self.parents or self.aim) and fill.gas not in self.parents:
                raise Mistake(f"no parent has this name; {suggest(fill.gas, self.parents)}", "fills", index, "gas")
        findings = Findings()
        for name, parent in self.parents.items():
            with findings.under():
                parent.check(self.atomic_weights, "parents", name)
        with findings.under():
            self._check_mixture()
        findings.report()
        if self.aim and (len(self.aim.fractions) != len(self.fills) - 1 or self.planned_masses() is None):
            raise Mistake(
                "give one fraction fewer than there are fills, each within the parents' reach", "aim", "fractions"
            )

    def _check_mixture(self) -> None:
        mixture = self.mixture
        if not self.parents and (mixture.residual or mixture.stability or mixture.verification):
            raise Mistake("there is no composition without the parent gases; add [parents]", "mixture")
        if mixture.residual:
            check_formula(mixture.residual.gas, self.atomic_weights, "mixture", "residual", "gas")
            if not self.sample.volume:
                raise Mistake('the residual gas needs this cylinder\'s inner volume; add volume = "5 L"', "sample")
        mixture.check(self.components())
