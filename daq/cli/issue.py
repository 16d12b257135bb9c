"""The command that issues a certificate."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, prompt

from daq.cli.options import Json, SessionFile, parse_pairs
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.reports.signing import Signer

PASSPHRASE = "CALBENCH_PASSPHRASE"


def _signer(path: Path) -> "Signer":
    """The passphrase is never an argument, which the shell's history and the list of processes would show."""
    from daq.reports.signing import NeedsPassphrase, load_signer

    try:
        return load_signer(path, os.environ.get(PASSPHRASE))
    except NeedsPassphrase as error:
        if not (sys.stdin and sys.stdin.isatty()):
            cure = "correct it" if os.environ.get(PASSPHRASE) else "give it"
            raise InputError(f"{error}; {cure} in the environment variable {PASSPHRASE}, or use a terminal") from None
    return load_signer(path, prompt(f"Passphrase of {path}", hide_input=True, err=True))


def issue(
    session: SessionFile,
    register: Annotated[Path, Option(metavar="DIR", help="The register's folder. It is made if need be.")],
    approver: Annotated[str, Option(metavar="NAME", help="Who authorises the certificate. Required.")] = "",
    accept: Annotated[str, Option(metavar="REASON", help="Issue in spite of a failed diagnostic.")] = "",
    sign: Annotated[
        Path | None, Option(metavar="FILE", help=f"A PKCS #12 or PEM key. Its passphrase is asked, or in {PASSPHRASE}.")
    ] = None,
    amends: Annotated[str, Option(metavar="NUMBER", help="The certificate that this one replaces.")] = "",
    reason: Annotated[str, Option(metavar="TEXT", help="Why it is amended.")] = "",
    customer: Annotated[str | None, Option(metavar="NAME", help="In place of the plan's.")] = None,
    customer_address: Annotated[str | None, Option(metavar="TEXT", help="In place of the plan's.")] = None,
    order: Annotated[str | None, Option(metavar="TEXT", help="In place of the plan's.")] = None,
    others: Annotated[
        list[str] | None, Option("--set", metavar="KEY=TEXT", help="Any other key of the plan's [certificate].")
    ] = None,
    with_bench: Annotated[
        Path | None, Option("--with", metavar="BENCH", help="Evaluate under these corrected calibration data.")
    ] = None,
    laboratory: Annotated[Path | None, Option(metavar="BENCH", help="Take [laboratory] from this bench file.")] = None,
    as_json: Json = False,
) -> None:
    """Give a session's certificate the register's next number, and write its PDF and DCC there."""
    from daq.cli.output import SIMULATED, emit_json, print_warnings, say, show
    from daq.evaluation.setup import load_bench
    from daq.reports import issuing

    named = {"customer": customer, "customer_address": customer_address, "order": order}
    request = issuing.Request(
        approver=approver,
        accept=accept,
        amends=amends,
        reason=reason,
        details=parse_pairs(others, "--set", "received=2031-12-31") | {k: v for k, v in named.items() if v is not None},
        laboratory=load_bench(laboratory).bench.laboratory if laboratory else None,
        corrected=load_bench(with_bench) if with_bench else None,
        signer=_signer(sign) if sign else None,
    )
    issued = issuing.issue(session, register, request)
    if issued["simulated"]:
        say(SIMULATED, "bold magenta")
    print_warnings(issued["warnings"])
    if as_json:
        emit_json(issued)
        return
    more = [
        issued["amends"] and f"in place of {issued['amends']}",
        issued["signer"] and f"signed by {issued['signer']}",
    ]
    show("\n  ".join([", ".join([f"Issued {issued['number']}", *filter(None, more)]), *issued["files"]]))
