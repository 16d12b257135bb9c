"""`daq.import_table`, `daq.replay`, `daq.report` and `daq.verify`."""

import logging
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from pydantic import TypeAdapter, ValidationError

from daq.api.arguments import File, path_of, place_of, session_place, texts
from daq.archive.replaying import replay_session
from daq.errors import InputError, MeasurementError

if TYPE_CHECKING:
    from daq.evaluation.fold import Evaluation
    from daq.reports.certificate import Certificate
    from daq.reports.checking import Verified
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
    fitting = [name for name, found in FORMATS.items() if suffix and found.suffix.endswith(suffix)]
    by_name = [name for name in fitting if output and output.name.lower().endswith(FORMATS[name].suffix)]
    chosen = (format or next(reversed(by_name or fitting or ["pdf"]))).lower()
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

    def warnings(self) -> list[str]:
        return [*self.certificate.warnings(), *self.certificate.notices]

    def document(self) -> dict[str, object]:
        return {**self.certificate.document, "warnings": self.warnings(), "output": str(self.output)}


def write_report(
    session: File,
    format: str | None,
    output: File | None,
    number: str = "",
    corrected: Path | None = None,
    **look: str | None,
) -> Written:
    """`look` replaces the laboratory's language, wording, logo, template or fonts; "none" leaves a file out."""
    from daq.archive.reach import unreached
    from daq.config.laboratory import Laboratory
    from daq.config.problems import located
    from daq.evaluation.setup import load_bench
    from daq.reports.certificate import Certificate, Issue
    from daq.reports.formats import FORMATS, write
    from daq.reports.saving import save

    texts(format=format)
    source, place = path_of(session, "session"), Path() if output is None else place_of(output, "output")
    named = None if place.is_dir() else place
    chosen = _format_of(format, named)
    target = named or place / (source.stem + FORMATS[chosen].suffix)
    evaluation = replay_session(source, bench=load_bench(corrected) if corrected else None)
    given = {key: "" if text.lower() == "none" else text for key, text in look.items() if text is not None}
    with located("the options", ""):
        checked = Laboratory.model_validate(given)  # alone, as the stored keys were read by the rules of their day
    laboratory = evaluation.setup.bench.laboratory.model_copy(update={key: getattr(checked, key) for key in given})
    certificate = Certificate(evaluation, laboratory, number, Issue(corrected=bool(corrected)))
    if corrected:
        certificate.notices += [f"NOT applied: {text}." for text in unreached(replay_session(source), evaluation)]
    save(target, write(certificate, chosen))
    return Written(certificate, target)


def report(session: File, format: str | None = None, output: File | None = None) -> dict[str, Any]:
    """Write a session's certificate or export, as `daq report` does. Gives the result document, with its `output`."""
    return write_report(session, format, output).document()


def verification(
    session: File, digest: str | None, register: File | None = None, trust: File | None = None
) -> tuple["Verified", str]:
    """The checks, and why the file fails them, if it does."""
    from daq.archive.verifying import verify_session
    from daq.reports.checking import is_issued_kind, verify_certificate, verify_register

    texts(digest=digest)
    path = path_of(session, "session")
    folder, trusted = path_of(register, "register") if register else None, path_of(trust, "trust") if trust else None
    document: Verified
    if not is_issued_kind(path):
        if folder or trusted:
            raise InputError(f"{path}: --register and --trust apply to an issued certificate, and not to a session")
        document = cast("Verified", verify_session(path, digest))
    elif path.is_dir():
        document = verify_register(path, digest, trusted)
    elif digest:
        raise InputError(f"{path}: --digest applies to a session or a register; give the session with it")
    else:
        document = verify_certificate(path, folder, trusted)
    cause = next((check["text"] for check in document["checks"] if check["passed"] is False), "")
    return document, cause and f"{path} fails verification: {cause.removeprefix(f'{path}: ')}"


def verify(
    session: File, *, digest: str | None = None, register: File | None = None, trust: File | None = None
) -> dict[str, Any]:
    """Check a session, an issued PDF or DCC, or a register, as `daq verify` does, and give the checks.

    Raises MeasurementError if one fails.
    """
    document, failure = verification(session, digest, register, trust)
    if failure:
        raise MeasurementError(failure)
    return dict(document)
