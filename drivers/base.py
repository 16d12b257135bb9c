"""What every driver is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from drivers.errors import InvalidReading
from drivers.links.link import Link
from drivers.links.wire import SerialSettings
from drivers.roles import Identity, Reading


class Driver(ABC):
    """One protocol. Every method that talks to the instrument fails with an InstrumentError and nothing else."""

    class Settings(BaseModel):
        """The driver's own keys in a bench file. Any of them may also come as text."""

        model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    serial_defaults: ClassVar[SerialSettings] = SerialSettings()
    default_timeout: ClassVar[float] = 3.0

    def __init__(self, link: Link, settings: Any) -> None:
        self.link = link
        self.settings = settings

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
        """Release the port. Another driver that shares the link opens it again when it needs it."""
        self.link.close()

    @classmethod
    @abstractmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        """What `read` gives with these settings."""

    @classmethod
    @abstractmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        """The value in a reading's bytes. A pure function, which `read` uses too, so that a record can be checked."""
