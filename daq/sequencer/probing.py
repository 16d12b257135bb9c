"""Probing an address for the command and the page: under its lock, and with the bench file's lines as the outcome."""

from daq.errors import InputError, MeasurementError
from daq.session.locks import Claim
from drivers.errors import InstrumentError, SettingsError
from drivers.links.trace import is_trace
from drivers.probing import Found, Progress, probe


def probe_address(address: str, progress: Progress) -> Found:
    """Blocks for seconds, or for minutes if nothing is found. Whatever `progress` raises ends it."""
    if is_trace(address):
        raise InputError(f"a trace cannot be probed; play it with: daq read --address {address}")
    refusal = f"{address} is in use by another calbench process (daq serve, run or resume); stop that first"
    claim = Claim(f"address {address.casefold()}", refusal)
    try:
        return probe(address, progress)
    except SettingsError as error:
        raise InputError(str(error)) from None
    except InstrumentError as error:
        raise MeasurementError(str(error)) from None
    finally:
        claim.release()


def bench_table(found: Found) -> dict[str, object]:
    """The instrument's table in a bench file, but for the keys in `found.missing`."""
    table = {"driver": found.driver, "address": found.address, **found.keys}
    optional = {"serial": dict(found.serial), "serial_number": found.identity.serial}
    return table | {key: value for key, value in optional.items() if value}


def bench_lines(found: Found) -> str:
    import tomlkit

    lines = [f"[instruments.{tomlkit.key(found.driver).as_string()}]"]
    for key, value in bench_table(found).items():
        if isinstance(value, dict):
            inline = tomlkit.inline_table()
            inline.update(value)
            value = inline
        lines.append(tomlkit.dumps({key: value}).rstrip())
    return "\n".join([*lines, *(f"# {key} = ...  (needed: only you can give it)" for key in found.missing)])
