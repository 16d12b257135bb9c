"""The readings that were typed: which of them still stand for later steps, and their corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.document import Correction
from daq.evaluation.procedure import Sample, Step
from daq.evaluation.samples import calibrated
from daq.session.payloads import Corrected, Read


@dataclass
class TypedReading:
    """As it stands after any correction."""

    seq: int
    step: Step
    data: Read
    sample: Sample
    replaced: tuple[tuple[Read, str], ...] = ()
    """What it was before each correction, with the reason for that."""

    def versions(self) -> list[tuple[Read, str]]:
        """The last is the one that counts, and has no reason."""
        return [*self.replaced, (self.data, "")]

    @property
    def name(self) -> str:
        return str(self.sample.tags.get("name") or self.sample.instrument)

    @property
    def text(self) -> str:
        """What the operator typed, with the unit that was understood."""
        text = self.data["raw"].encode("latin-1", "replace").decode(errors="replace").strip()
        return f"{text} {self.data.get('context', {}).get('unit', '')}".strip() if text[-1:].isdigit() else text

    def after(self, correction: Corrected) -> Read:
        return {
            **self.data,
            "value": correction["value"],
            "raw": correction["raw"],
            "resolution": correction["resolution"],
        }


class Entries:
    def __init__(self, bench: Bench, imported: bool) -> None:
        self._bench = bench
        self.instruments = frozenset(name for name, found in bench.instruments.items() if found.typed and not imported)
        self.readings: dict[int, TypedReading] = {}
        """By the `seq` of their events."""
        self.standing: Mapping[str, Sample] = {}
        """Each instrument's last entry in a step of this sitting that counts. It is replaced, and never changed."""
        self.corrections: list[Correction] = []

    def accept(self, step: Step) -> None:
        if self.instruments:
            typed = {sample.instrument: sample for sample in step.samples if sample.instrument in self.instruments}
            self.standing = {**self.standing, **typed}

    def withdraw(self, step: Step) -> None:
        self.standing = {name: sample for name, sample in self.standing.items() if sample not in step.samples}

    def in_use(self, reading: TypedReading, steps: Sequence[Step]) -> bool:
        """Whether it bears on the result, or may yet. The air of a rejected cycle may have served later ones."""
        sample = reading.sample
        later = () if sample.tags else (step for step in steps if step.standing.get(sample.instrument) is sample)
        return any(step.state in ("open", "done") for step in chain([reading.step], later))

    def recent(self, steps: Sequence[Step], count: int) -> list[TypedReading]:
        """Of the latest `count`, those that can be corrected."""
        latest = [*islice(reversed(self.readings.values()), count)]
        return [reading for reading in reversed(latest) if self.in_use(reading, steps)]

    def to_correct(self, seq: int | None, steps: Sequence[Step]) -> TypedReading:
        """The reading of this event, or the last. Raises InputError if it cannot be corrected."""
        if (reading := self.readings.get(next(reversed(self.readings), 0) if seq is None else seq)) is None:
            raise InputError(
                f"{'no reading has been typed' if seq is None else f'#{seq} is no typed reading'}; "
                "what an instrument sent cannot be changed, so repeat or reject its cycle"
            )
        if not self.in_use(reading, steps):
            raise InputError(f"reading #{reading.seq} is of step {reading.step.number}, which does not count")
        return reading

    def put(self, reading: TypedReading, data: Read, steps: Sequence[Step]) -> None:
        """The new data stand in for the old in every step that used them."""
        old, new = reading.sample, calibrated(self._bench, reading.sample.time, data)
        reading.data, reading.sample = data, new
        reading.step.samples[:] = [new if sample is old else sample for sample in reading.step.samples]
        holders: list[Entries | Step] = [self, *steps]
        for holder in holders:
            if holder.standing.get(old.instrument) is old:
                holder.standing = {**holder.standing, old.instrument: new}

    def correct(self, correction: Corrected, steps: Sequence[Step]) -> None:
        reading = self.readings[correction["reading"]]
        was, before = reading.data["value"], reading.text
        reading.replaced += ((reading.data, correction["reason"]),)
        self.put(reading, reading.after(correction), steps)
        reading.step.corrected = True
        entry: Correction = {
            "reading": reading.seq,
            "step": reading.step.number,
            "name": reading.name,
            "was": was,
            "value": correction["value"],
            "unit": reading.data["unit"],
            "typed": [before, reading.text],
            "reason": correction["reason"],
        }
        self.corrections = [*self.corrections, entry]
