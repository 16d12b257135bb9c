"""The commands that work on stored sessions: report, verify and history."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import Json, SessionFile
from daq.errors import InputError, MeasurementError

USUAL_THRESHOLD = 0.1

Wording = Annotated[str | None, Option(metavar="FILE|none", help="A wording file in place of the laboratory's.")]
Logo = Annotated[str | None, Option(metavar="FILE|none", help="A logo in place of the laboratory's.")]
Template = Annotated[str | None, Option(metavar="FILE|none", help="A Typst template in place of the laboratory's.")]
Fonts = Annotated[str | None, Option(metavar="DIR|none", help="A folder of fonts in place of the laboratory's.")]


def report(
    session: SessionFile,
    format: Annotated[
        str | None,
        Option(
            "--format", metavar="pdf|record|dcc|csv|xlsx|calibration", help="By default, as the output's name ends."
        ),
    ] = None,
    output: Annotated[str | None, Option(metavar="FILE", help="By default, the session's name, here.")] = None,
    number: Annotated[str, Option(metavar="TEXT", help="The certificate's number. By default, the session's.")] = "",
    with_bench: Annotated[
        Path | None, Option("--with", metavar="BENCH", help="Evaluate under these corrected calibration data.")
    ] = None,
    language: Annotated[str | None, Option(metavar="en|ko", help="In place of the laboratory's.")] = None,
    wording: Wording = None,
    logo: Logo = None,
    template: Template = None,
    fonts: Fonts = None,
    as_json: Json = False,
) -> None:
    """Write a session's certificate or technical record, or export its data."""
    from daq.api.records import write_report
    from daq.cli.output import emit_json, print_warnings, say

    look = {"language": language, "wording": wording, "logo": logo, "template": template, "fonts": fonts}
    written = write_report(session, format, output, number, with_bench, **look)
    if as_json:
        emit_json(written.document())
    for mark in written.certificate.marks():
        say(mark.text, "bold magenta")
    print_warnings(written.warnings())
    say(f"Wrote {written.output}")


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="A session, an issued PDF or DCC, or a register's folder.")],
    digest: Annotated[
        str | None, Option(metavar="HEX", help="From a certificate or a result: catches a rewritten or cut chain.")
    ] = None,
    register: Annotated[Path | None, Option(metavar="DIR", help="Look a copy of a certificate up here.")] = None,
    trust: Annotated[
        Path | None, Option(metavar="FILE", help="The signer's X.509 certificate, or its issuer's.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check a session's chain, bytes and result; or that a certificate or a register is as it was issued."""
    from daq.api.records import verification
    from daq.cli.output import emit_json, print_warnings
    from daq.cli.record_views import print_verification

    document, failure = verification(file, digest, register, trust)
    if as_json:
        emit_json(document)
    else:
        print_verification(document)
    print_warnings(document["warnings"])
    if failure:
        raise MeasurementError(failure)


def _refuse_mixtures(item: str | None, plot: Path | None, with_bench: Path | None, threshold: float | None) -> None:
    if with_bench and item is not None:
        raise InputError("--with re-evaluates every session of a bench; leave out --item, or --with")
    if threshold is not None and not with_bench:
        raise InputError("--threshold applies to a re-evaluation; add --with BENCH, or leave it out")
    if threshold is not None and not 0 <= threshold < math.inf:
        raise InputError(f"--threshold {threshold}: give a part of U that is zero or more, such as 0.1")
    if plot and item is None:
        raise InputError("--plot draws one item's control chart; add --item NAME")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: end the name with .png, .svg or .pdf")


def history(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of sessions, with its sub-folders.")],
    item: Annotated[str | None, Option(metavar="NAME", help="Chart this item or check standard.")] = None,
    simulated: Annotated[bool, Option("--simulated", help="Take simulated sessions too.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save the chart as .png, .svg or .pdf.")] = None,
    with_bench: Annotated[
        Path | None, Option("--with", metavar="BENCH", help="Re-evaluate this bench's sessions under this file.")
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="PART", help=f"List shifts above this part of U. By default, {USUAL_THRESHOLD}.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List sessions, chart an item over time, or find what a recalibration changes."""
    from daq.archive.history import item_history
    from daq.archive.impact import reevaluate_archive
    from daq.archive.listing import list_sessions
    from daq.cli import record_views as views
    from daq.cli.output import emit_json, print_warnings
    from daq.evaluation.setup import load_bench
    from daq.session.events import FORMAT

    _refuse_mixtures(item, plot, with_bench, threshold)
    if with_bench:
        part = USUAL_THRESHOLD if threshold is None else threshold
        impact = reevaluate_archive(folder, load_bench(with_bench), part, simulated, nested=True)
        print_warnings(impact["warnings"])
        (emit_json if as_json else views.print_archive)(impact)
    elif item is not None:
        found = item_history(folder, item, simulated, nested=True)
        if not found["series"]:
            raise InputError(views.no_history(folder, found, list_sessions(folder, nested=True)))
        if plot:
            views.save_plot(plot, found)
        (emit_json if as_json else views.print_history)(found)
    else:
        rows = list_sessions(folder, nested=True)
        shown = [row for row in rows if simulated or not row["simulated"]]
        passed_over = {"simulated": len(rows) - len(shown)}
        if as_json:
            emit_json({"format": FORMAT, "sessions": shown, "passed_over": passed_over})
        else:
            views.print_sessions(shown, passed_over)
