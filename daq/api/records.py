"""`daq.import_table`, `daq.replay`, `daq.report` and `daq.verify`."""

import logging
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from daq.api.arguments import File, path_of, place_of, session_place, texts
from daq.archive.replaying import replay_session
from daq.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from daq.evaluation.fold import Evaluation
    from daq.reports.certificate import Certificate
    from daq.tables import TableOptions


def replay(session: File) -> dict[str, Any]:
    """The result document of a session file, evaluated again from its readings."""
    return dict(replay_session(path_of(session, "session")).document())


def imported(
    plan: File, table: File, session: File | None, options: "TableOptions", **details: str | None
) -> tuple[Path, "Evaluation"]:
    from daq.archive import importing
    from daq.evaluation.setup import load_plan

    setup = load_plan(path_of(plan, "plan")).amended(**texts(**details))
    for note in setup.notes:
        logging.getLogger("daq").warning("%s", note)
    return importing.import_table(setup, path_of(table, "table"), session_place(session), options)


def _table_options(given: Mapping[str, object]) -> "TableOptions":
    from daq.tables import TableOptions

    kinds: dict[str, Any] = {field.name: field.type for field in fields(TableOptions)}
    kinds |= {"skip_rows": list[int], "keep_rows": list[int]}
    checked = {}
    for name, value in given.items():
        if name not in kinds:
            raise InputError(f"there is no option {name!r}; those of a table are: {', '.join(kinds)}")
        try:
            checked[name] = TypeAdapter(kinds[name]).validate_python(value)
        except ValidationError as error:
            raise InputError(f"{name}: {error.errors()[0]['msg'].lower()}, and is {value!r:.60}") from None
    return TableOptions(**checked)


def import_table(
    plan: File,
    table: File,
    *,
    session: File | None = None,
    item: str | None = None,
    operator: str | None = None,
    customer: str | None = None,
    **options: object,
) -> dict[str, Any]:
    """Make a session from a table of readings, as `daq import` does, and give its result document.

    `options` settle an ambiguous table, such as `decimal="comma"`.
    """
    _, evaluation = imported(
        plan, table, session, _table_options(options), item=item, operator=operator, customer=customer
    )
    return dict(evaluation.document())


def _format_of(format: str | None, output: Path | None) -> str:
    from daq.reports import FORMATS

    suffix = output.suffix.lower() if output else ""
    fitting = [name for name, found in FORMATS.items() if found.suffix == suffix]
    chosen = (format or next(iter(fitting), "pdf")).lower()
    if chosen not in FORMATS:
        raise InputError(f"--format {format}: choose from {', '.join(FORMATS)}")
    if fitting and chosen not in fitting:
        raise InputError(
            f"--output {output}: a {chosen} file under this name would not open; end it {FORMATS[chosen].suffix}"
        )
    return chosen


class Written(NamedTuple):
    certificate: "Certificate"
    output: Path

    def document(self) -> dict[str, object]:
        return {**self.certificate.document, "warnings": self.certificate.warnings(), "output": str(self.output)}


def write_report(
    session: File, format: str | None, output: File | None, number: str = "", **look: str | None
) -> Written:
    """`look` replaces the laboratory's logo, template or fonts; "none" leaves one out."""
    from daq.reports import FORMATS, render
    from daq.reports.certificate import Certificate
    from daq.reports.saving import save

    texts(format=format)
    source, place = path_of(session, "session"), Path() if output is None else place_of(output, "output")
    named = None if place.is_dir() else place
    chosen = _format_of(format, named)
    target = named or place / (source.stem + FORMATS[chosen].suffix)
    evaluation = replay_session(source)
    paths = {key: "" if path.lower() == "none" else path for key, path in look.items() if path is not None}
    laboratory = evaluation.setup.bench.laboratory.model_copy(update=paths)
    save(target, render(evaluation, chosen, laboratory=laboratory, number=number))
    return Written(Certificate(evaluation, laboratory, number), target)


def report(session: File, format: str | None = None, output: File | None = None) -> dict[str, Any]:
    """Write a session's certificate or export, as `daq report` does. Gives the result document, with its `output`."""
    return write_report(session, format, output).document()


def verification(session: File, digest: str | None) -> tuple[dict[str, Any], str]:
    """The checks, and why the file fails them, if it does."""
    from daq.archive.verifying import verify_session

    texts(digest=digest)
    path = path_of(session, "session")
    document = verify_session(path, digest)
    cause = next((check["text"] for check in document["checks"] if check["passed"] is False), "")
    return document, cause and f"{path} fails verification: {cause.removeprefix(f'{path}: ')}"


def verify(session: File, *, digest: str | None = None) -> dict[str, Any]:
    """Check a file, as `daq verify` does, and give the checks. Raises MeasurementError if one fails."""
    document, failure = verification(session, digest)
    if failure:
        raise MeasurementError(failure)
    return document
