"""What every driver is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from drivers.as_found import AsFound
from drivers.errors import InvalidReading
from drivers.links.link import Link
from drivers.links.wire import SerialSettings
from drivers.possible import ANYWHERE, Limits, check_possible
from drivers.roles import Identity, Reading
from drivers.signature import Signature


class Driver(ABC):
    """One protocol. Every method that talks to the instrument fails with an InstrumentError and nothing else."""

    class Settings(BaseModel):
        """The driver's own keys in a bench file. Any of them may also come as text."""

        model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    serial_defaults: ClassVar[SerialSettings] = SerialSettings()
    default_timeout: ClassVar[float] = 3.0
    signatures: ClassVar[Sequence[Signature]] = ()
    """How `daq probe` knows the instrument. It then calls `identify` without `open`, and that must set nothing."""
    usual_serial: ClassVar[Sequence[SerialSettings]] = ()
    """Settings other than the defaults at which such instruments are often found."""
    possible_values: ClassVar[Limits] = ANYWHERE

    def __init__(self, link: Link, settings: Any) -> None:
        self.link = link
        self.settings = settings

    @cached_property
    def as_found(self) -> AsFound:
        """The instrument's settings that the driver watches or changes. They go into the record with its identity."""
        return AsFound()

    def vetted(self, readings: Sequence[Reading]) -> Sequence[Reading]:
        """Returns the readings, or raises InvalidReading if one is impossible."""
        for reading in readings:
            check_possible(reading, self.possible_values)
        return readings

    def open(self) -> None:  # noqa: B027 - many instruments need no setting up
        """Set the instrument up. Safe to repeat after a reconnection."""

    def identify(self) -> Identity:
        """Always hears from the instrument, so that it fails where none answers. By default it knows no names."""
        with suppress(InvalidReading):
            self.read()
        return Identity()

    @abstractmethod
    def read(self) -> Sequence[Reading]:
        """A fresh, valid reading of each quantity that it measures."""

    def close(self) -> None:
        """Put changed settings back, and release the port. A driver that shares the link opens it again."""
        self.as_found.put_back()
        self.link.close()

    @classmethod
    @abstractmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        """What `read` gives with these settings."""

    @classmethod
    @abstractmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        """The value in a reading's bytes. A pure function, which `read` uses too, so that a record can be checked."""
