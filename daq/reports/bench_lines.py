"""A result as lines of a bench file, so that the calibrated item can serve as a standard."""

from collections.abc import Mapping

import tomlkit

from daq.errors import InputError
from daq.evaluation.content import BenchTable
from daq.reports import statements
from daq.reports.certificate import Certificate
from daq.reports.text import printable

_LONGEST_LINE = 100


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in printable(text).splitlines()]


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_value(part)}' for key, part in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return tomlkit.item(value).as_string()


def _table(path: list[str], keys: Mapping[str, object]) -> list[str]:
    """A table that is too long for a line gets a header of its own, and a long list a line for each entry."""
    lines, below = [f"[{'.'.join(map(_key, path))}]"], []
    for key, value in keys.items():
        line = f"{_key(key)} = {_value(value)}"
        if len(line) > _LONGEST_LINE and isinstance(value, Mapping):
            below += ["", *_table([*path, key], value)]
        elif len(line) > _LONGEST_LINE and isinstance(value, list | tuple):
            lines += [f"{_key(key)} = [", *(f"    {_value(entry)}," for entry in value), "]"]
        else:
            lines.append(line)
    return lines + below


def _lines(certificate: Certificate, table: BenchTable) -> list[str]:
    marks = [mark.word for mark in certificate.marks()]
    source: dict[str, object] = {
        "certificate": " ".join([*marks, certificate.number]),
        "session": certificate.evaluation.id,
    }
    if certificate.dated:
        source["date"] = certificate.ended.date()
    keys = {**source, **table.keys} if table.certified else table.keys
    return ["", *_comment(table.comment), *_table([*table.path], keys)]


def write_calibration(certificate: Certificate) -> bytes:
    evaluation = certificate.evaluation
    tables = evaluation.setup.procedure.calibration
    if evaluation.status != "complete":
        raise InputError(f"the session is {evaluation.status}; finish it before its result serves as a standard")
    found = list(tables(evaluation.evaluator, certificate.document)) if tables else []
    if not found:
        raise InputError(f"a bench file has no place for the results of this {certificate.plan.procedure!r} session")
    head = [
        f"The calibration of {certificate.item or 'an item'}, for a bench file. Add the day on which it is `due`.",
        *(mark.text for mark in certificate.marks()),
        *(f"Caution: {text}" for text in statements.cautions(certificate)),
    ]
    lines = [*_comment("\n".join(head)), *(line for table in found for line in _lines(certificate, table))]
    return "\n".join([*lines, ""]).encode("utf-8", "backslashreplace")
