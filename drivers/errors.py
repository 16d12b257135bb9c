"""Every way in which an instrument can fail to give a reading."""


class InstrumentError(Exception):
    """No valid reading, or a command not carried out. The message names the cause."""


class LinkError(InstrumentError):
    """The port or connection cannot be opened, or is gone."""


class Diverged(LinkError):
    """A driver sent what the trace that is being played back does not hold."""


class NoReply(InstrumentError):
    """No whole reply came in time."""


class BadReply(InstrumentError):
    """The reply cannot be understood. Given its bytes, the message shows them."""

    def __init__(self, cause: str, raw: bytes = b"") -> None:
        if raw:
            cause += f": {show(raw)}"
        if not raw.isascii():
            cause += "; bytes with the high bit set often mean a wrong parity, data_bits or baud_rate"
        elif b"\0" in raw:
            cause += "; a NUL in text is a byte that failed its parity check, from noise or a wrong parity or baud_rate"
        super().__init__(cause)


class InvalidReading(InstrumentError):
    """The instrument says that it has no valid value: overload, a fault, out of range, not stable."""


class Restarted(InstrumentError):
    """The instrument restarted, so readings before and after cannot be compared."""


class Refused(InstrumentError):
    """A command was refused, or a setting of the instrument is unusable."""


class SettingChanged(Refused):
    """A setting of the instrument is not as it was found, so readings before and after mean different things."""


class SettingsError(ValueError):
    """A bad address, driver name or setting."""


def show(raw: bytes) -> str:
    """Bytes as short, printable text for a message."""
    return repr(bytes(raw[:80]))[1:] + ("..." if len(raw) > 80 else "")
