"""Verification, history and re-evaluation as a terminal shows them."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from daq.archive.comparing import Reevaluated, comparison_tables, reevaluate
from daq.archive.control import Control, control_chart, control_table
from daq.archive.history import History, omitted_table
from daq.archive.impact import Impact, archive_tables
from daq.archive.listing import Row
from daq.cli.output import SIMULATED, result_line, say, show, table_view
from daq.cli.terminal import print_result
from daq.config.fields import suggest
from daq.evaluation.display import Table
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import load_bench

if TYPE_CHECKING:
    from daq.reports.checking import Verified

_OUTCOMES = {True: "passed", False: "FAILED", None: "not checked"}
_PASSED_OVER = {
    "simulated": "simulated (--simulated takes them)",
    "other_benches": "of other benches",
    "copies": "copies",
}
_STRIP = 51


def show_tables(tables: Iterable[Table]) -> None:
    for table in tables:
        show(table_view(table.title, table.columns, table.rows, table.note))


def print_verification(document: "Verified") -> None:
    checks = document["checks"]
    rows = [[check["name"], _OUTCOMES[check["passed"]], check["text"]] for check in checks]
    show(table_view(document["file"], ("check", "outcome", "finding"), rows))
    if not document["passed"]:
        return
    if "session" in document:
        show(f"\nSession {document['session']}: {document['status']}, {document['seq']} events")
    if listed := document.get("certificates"):
        rows = [
            [each["item"], each["number"], each["issued"][:10], each["customer"], each["approver"], each["amended_by"]]
            for each in listed
        ]
        show(table_view("Certificates", ("item", "number", "issued", "customer", "approver", "replaced by"), rows))
    if document.get("simulated"):
        show(SIMULATED)
    for name, quantity in document.get("results", {}).items():
        show(result_line(name, quantity))
    if "digest" in document:
        show(f"Digest: {document['digest']}")
    if "session" in document and all(check["name"] != "digest" for check in checks):
        so_far = "" if all(check["passed"] for check in checks) else ", as far as it was checked"
        show(f"The file agrees with itself{so_far}. To show that it is the one behind a certificate, give --digest.")


def reevaluated(original: Evaluation, bench: Path, *, publishing: bool) -> tuple[Evaluation, Reevaluated]:
    found = reevaluate(original, load_bench(bench))
    if publishing:
        say("The broker is sent the session as it was recorded. The re-evaluation is not published.", "yellow")
    return found


def print_reevaluation(evaluation: Evaluation, document: Reevaluated) -> None:
    show(f"RE-EVALUATED under {document['reevaluated']['bench_file']}. The session's file is unchanged.")
    print_result(evaluation, document, None)
    show_tables(comparison_tables(document))


def _print_passed_over(passed_over: Mapping[str, int]) -> None:
    if counts := [f"{count} {_PASSED_OVER[key]}" for key, count in passed_over.items() if count]:
        show(f"Sessions left out: {'; '.join(counts)}.")


def print_sessions(sessions: Sequence[Row], passed_over: Mapping[str, int]) -> None:
    rows = [
        [
            *(row["file"], row["date"][:10], row["procedure"], row["item"]),
            row["status"] + (", SIMULATED" if row["simulated"] else ""),
            row.get("error") or row["result"],
        ]
        for row in sessions
    ]
    columns = ("file", "date", "procedure", "item", "status", "result")
    show(table_view("", columns, rows) if rows else "There are no sessions to list.")
    _print_passed_over(passed_over)


def print_archive(document: Impact) -> None:
    show_tables(archive_tables(document))
    in_full = ", or only in part" if any(session["not_applied"] for session in document["sessions"]) else ""
    resting = ", or resting on it," if any(session["through"] for session in document["sessions"]) else ""
    show(
        f"\n{len(document['sessions'])} session(s) of the bench {document['bench']}{resting} were re-evaluated, and "
        f"{len(document['failed'])} could not be{in_full}. {len(document['affected'])} result(s) move by more than "
        f"{document['threshold']:g} U or change verdict."
    )
    _print_passed_over(document["passed_over"])


def _strips(series: Control) -> list[str]:
    """The control chart on its side, with time running down."""
    points, limits = series["points"], series["limits"] or []
    ends = [point["value"] + side * point["U"] for point in points for side in (-1, 1)]
    reach = max(abs(end - series["mean"]) for end in (*ends, *limits)) or 1.0

    def place(value: float) -> int:
        share = (value - series["mean"]) / reach
        return round((1 + share) * (_STRIP // 2))

    lines = []
    for number, point in enumerate(points, 1):
        low, high = place(point["value"] - point["U"]), place(point["value"] + point["U"])
        strip = ["─" if low <= column <= high else " " for column in range(_STRIP)]
        for value, sign in (*((limit, ":") for limit in limits), (series["mean"], "│"), (point["value"], "●")):
            strip[place(value)] = sign
        lines.append(f"  {number:3}  {point['date'][:10]}  {''.join(strip)}")
    return ["", *lines, f"{'':19}● result   ─ ± U   │ mean{'   : control limit' if limits else ''}"]


def print_history(document: History) -> None:
    for series in document["series"]:
        show_tables([control_table(series)])
        show("\n".join(_strips(series)))
    for pool in document["pooled"]:  # on a line of its own, which a table's column might fold
        show(f"\nFor a plan: {pool['instrument']}, scheme {pool['scheme']}, from {pool['sessions']} session(s)")
        show(pool["line"])
    if document["left_out"]:
        show_tables([omitted_table(document["left_out"])])


def no_history(folder: Path, document: History, sessions: Sequence[Row]) -> str:
    """Why an item has no chart."""
    items = dict.fromkeys(row["item"] for row in sessions if row["item"] not in ("", document["item"]))
    causes = [f"{found['file']}: {found['cause']}" for found in document["left_out"]]
    cure = f"give a plan's item, a weight or a check standard; {suggest(document['item'], list(items)[:200])}"
    if any(cause.endswith("it is simulated") for cause in causes):
        cure = "add --simulated to take simulated sessions"
    return "\n  ".join([f"{folder}: no complete session has a result for {document['item']!r}; {cure}", *causes[:20]])


def save_plot(path: Path, document: History) -> None:
    from daq.reports.figures import draw
    from daq.reports.saving import save

    charts = [control_chart(series) for series in document["series"]]
    save(path, draw(charts, path.suffix.lower()[1:], titled=True))
    say(f"Wrote {path}")
