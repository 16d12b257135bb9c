"""Certificates and exports. They know no procedure by name."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from daq.errors import InputError

if TYPE_CHECKING:
    from daq.config.laboratory import Laboratory
    from daq.evaluation.fold import Evaluation


class Format(NamedTuple):
    suffix: str
    media_type: str


FORMATS = {
    "pdf": Format(".pdf", "application/pdf"),
    "dcc": Format(".xml", "application/xml"),
    "csv": Format(".csv", "text/csv; charset=utf-8"),
    "xlsx": Format(".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
_WRITERS = {"pdf": "pdf:write_pdf", "dcc": "dcc:write_dcc", "csv": "sheets:write_csv", "xlsx": "sheets:write_xlsx"}


def render(evaluation: "Evaluation", format: str, *, laboratory: "Laboratory | None" = None, number: str = "") -> bytes:
    """The report of an evaluation from `replay_session`. Any thread may call this.

    `laboratory` stands in for the session's own, and `number` for the session's id as the certificate's number.
    """
    from daq.reports.certificate import Certificate

    if format not in FORMATS:
        raise InputError(f"there is no format {format!r}; choose from: {', '.join(FORMATS)}")
    certificate = Certificate(evaluation, laboratory or evaluation.setup.bench.laboratory, number)
    content: bytes = resolve_name(f"daq.reports.{_WRITERS[format]}")(certificate)
    return content
