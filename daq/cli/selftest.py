"""`daq selftest`: the published examples, on this installation."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from daq.cli.bench import examples
from daq.cli.options import Json
from daq.errors import InputError


def selftest(
    output: Annotated[Path | None, Option(metavar="FILE", help="Also write a PDF for the quality file.")] = None,
    as_json: Json = False,
) -> None:
    """Check this installation against published examples."""
    from daq import selftest as checks
    from daq.cli.output import emit_json, say, show, table_view, text
    from daq.selftest.presentation import COLUMNS, omissions, rows, verdict, write_pdf

    if output and output.suffix.lower() != ".pdf":
        raise InputError(f"--output {output}: end the name with .pdf")
    found = checks.selftest(examples() / "published")
    summary = text(verdict(found), "bold green" if found["passed"] else "bold red")
    if as_json:
        emit_json(found)
        say(summary)
    else:
        for outcome in found["examples"]:
            show(
                table_view(outcome["title"], COLUMNS, rows(outcome), f"Source: {outcome['source']}. {outcome['note']}")
            )
            if outcome["error"]:
                show(text(f"  It could not be computed. {outcome['error']}", "red"))
        versions = ", ".join(f"{name} {found['versions'][name]}" for name in ("calbench", "Python"))
        show(f"\n{versions}, on {found['system']}")
        for omission in omissions(found):
            show(omission)
        show(summary)
    if output:
        from daq.reports.saving import save

        save(output, write_pdf(found))
        say(f"Wrote {output}")
    if not found["passed"]:
        raise Exit(1)
