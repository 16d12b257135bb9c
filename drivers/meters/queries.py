"""Settings that only some SCPI models have. One that lacks a query does not refuse it aloud: it stays silent."""

from contextlib import suppress

from drivers.errors import NoReply
from drivers.links import scpi
from drivers.links.link import Link

_WAIT = 1.0


def setting(link: Link, header: str, timeout: float | None = None) -> str:
    with link.exchange(scpi.SCPI):
        return scpi.text(link.query(f"{header}?\n".encode(), timeout))


def setting_if_offered(link: Link, header: str) -> str | None:
    """A silence that leaves nothing in the error queue may be a lost reply, so the query is then repeated."""
    for _ in range(2):
        with suppress(NoReply):
            return setting(link, header, _WAIT)
        if not setting(link, "SYST:ERR").lstrip("+").startswith("0"):
            break
    return None


def write(link: Link, header: str, value: str) -> None:
    with link.exchange(scpi.SCPI):
        scpi.command(link, f"{header} {value}")
