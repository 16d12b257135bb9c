"""The `daq` command. Its modules import only typer and the standard library until a command runs."""

import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from daq.cli import analysis, bench, instruments, issue, records, schema, selftest, serve, sessions, simulate
from daq.cli.stderr import never_wait_for_a_reader
from daq.errors import InputError, MeasurementError, broken_library
from daq.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": serve.demo,
    "init": bench.init,
    "check": bench.check,
    "ports": instruments.ports,
    "probe": instruments.probe,
    "read": instruments.read,
    "run": sessions.run,
    "resume": sessions.resume,
    "replay": sessions.replay,
    "import": sessions.import_,
    "serve": serve.serve,
    "simulate": simulate.simulate,
    "report": records.report,
    "issue": issue.issue,
    "verify": records.verify,
    "history": records.history,
    "stats": analysis.stats,
    "fit": analysis.fit,
    "budget": analysis.budget,
    "schema": schema.schema,
    "selftest": selftest.selftest,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"calbench {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """calbench: instrument acquisition and live calibration. Start with: daq demo"""
    if context.invoked_subcommand in ("run", "resume", "serve", "demo"):
        never_wait_for_a_reader()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a redirected stream on Windows cannot hold σ or µ otherwise
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="daq", windows_expand_args=False)
    except (InputError, MeasurementError, OSError) as error:
        if isinstance(error, OSError) and broken_library(error):
            raise
        from daq.cli.output import say

        named = isinstance(error, OSError) and error.filename
        say(
            f"daq: {error.filename}: {error.strerror}" if isinstance(error, OSError) and named else f"daq: {error}",
            "red",
        )
        sys.exit(2 if isinstance(error, InputError) or named else 1)
