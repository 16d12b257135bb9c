"""The formats of a report. Each writer, with its libraries, is loaded when it is first asked for."""

from pkgutil import resolve_name
from typing import NamedTuple

from daq.config.laboratory import Laboratory
from daq.errors import InputError
from daq.evaluation.fold import Evaluation
from daq.reports.certificate import Certificate, Issue


class Format(NamedTuple):
    suffix: str
    media_type: str


FORMATS = {
    "pdf": Format(".pdf", "application/pdf"),
    "record": Format(".record.pdf", "application/pdf"),
    "dcc": Format(".xml", "application/xml"),
    "csv": Format(".csv", "text/csv; charset=utf-8"),
    "xlsx": Format(".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "calibration": Format(".calibration.toml", "application/toml"),
}
_WRITERS = {
    "pdf": "pdf:write_pdf",
    "record": "pdf:write_record",
    "dcc": "dcc:write_dcc",
    "csv": "sheets:write_csv",
    "xlsx": "workbook:write_xlsx",
    "calibration": "bench_lines:write_calibration",
}


def write(certificate: Certificate, format: str) -> bytes:
    if format not in FORMATS:
        raise InputError(f"there is no format {format!r}; choose from: {', '.join(FORMATS)}")
    content: bytes = resolve_name(f"daq.reports.{_WRITERS[format]}")(certificate)
    return content


def render(
    evaluation: Evaluation, format: str, *, laboratory: Laboratory | None = None, number: str = "", draft: bool = False
) -> bytes:
    """The report of an evaluation from `replay_session`. Any thread may call this.

    `laboratory` stands in for the session's own, and `number` for the session's id as the certificate's number.
    With `draft`, a certificate says that it has not been issued.
    """
    issue = Issue(draft=draft and format in ("pdf", "dcc"))
    return write(Certificate(evaluation, laboratory or evaluation.setup.bench.laboratory, number, issue), format)
