"""What an amendment changes: a certificate's statements as the register keeps them, and how two of them differ."""

from collections.abc import Iterator, Mapping

from daq.evaluation.content import ResultTable
from daq.evaluation.words import joined, say
from daq.metrology.statement import typeset
from daq.reports import statements
from daq.reports.certificate import Certificate
from daq.reports.wording import known

_MOST_RESULTS = 6
_LONGEST_OLD = 80
_RESULT, _PRINTED, _STANDARD = "result ", "printed ", "standard "
_ALL_STANDARDS = "Standards"
"""In place of one entry for each, in the register's older entries."""


def _printed(certificate: Certificate) -> Iterator[tuple[str, str]]:
    """Each result as its table writes it, which is in the column before U."""
    for table in certificate.content.tables:
        for at, head in enumerate(table.columns):
            name, _, unit = head.partition(" / ")
            if isinstance(table, ResultTable) and name == "U" and at:
                for key, row in zip(table.results, table.rows, strict=False):
                    value, expanded = (typeset(f"{cell} {unit}".strip()) for cell in row[at - 1 : at + 1])
                    yield key, f"{value}, U = {expanded}"


def stated(certificate: Certificate) -> dict[str, str]:
    """What an amendment could change, in words."""
    job, laboratory = certificate.job, certificate.laboratory
    verdicts = [(each.get("result"), each["verdict"]) for each in statements.verdicts(certificate)]

    def judged(key: str, text: str) -> str:
        return ", ".join([text, *(verdict for of, verdict in verdicts if of == key)])

    return {
        **{str(name): str(text) for name, text in certificate.particulars()},
        say("Customer"): certificate.customer,
        say("Customer's address"): job.customer_address,
        say("Remarks"): " ".join(statements.remarks(certificate)),
        say("Laboratory"): f"{laboratory.name}, {laboratory.address}",
        **{
            _STANDARD + each.name: ", ".join(filter(None, [each.certificate, each.due]))
            for each in certificate.standards()
        },
        **{_RESULT + key: judged(key, found["text"]) for key, found in certificate.stated.items()},
        **{_PRINTED + key: judged(key, text) for key, text in _printed(certificate) if key},
    }


def _was(label: str, old: str) -> str:
    old = " ".join(old.split())
    return say("{name} (was {old})", name=label, old=old) if 0 < len(old) <= _LONGEST_OLD else label


def _of_standards(before: Mapping[str, str], now: Mapping[str, str], certificate: Certificate) -> Iterator[str]:
    if _ALL_STANDARDS in before:
        now = {each.name: each.certificate for each in certificate.standards() if each.certificate}
        if (listed := before[_ALL_STANDARDS]) == ", ".join(now.values()):
            return
        if len(numbers := listed.split(", ")) != len(now):
            yield _was(say("Standards"), ", ".join(dict.fromkeys(numbers)))
            return
        before = dict(zip(now, numbers, strict=True))
    else:
        before, now = _under(_STANDARD, before), _under(_STANDARD, now)
    alike: dict[str, list[str]] = {}
    for name in _differing(before, now):
        alike.setdefault(before.get(name, ""), []).append(known(name))
    for old, names in alike.items():
        yield _was(say("Certificate of {name}", name=joined(names, ", ")), old)


def _of_results(before: Mapping[str, str], now: Mapping[str, str], certificate: Certificate) -> Iterator[str]:
    changed = _differing(_under(_RESULT, before), _under(_RESULT, now))
    unprinted = {each.key for each in certificate.content.stated if not each.printed}
    if len(printed := [key for key in changed if key not in unprinted]) > _MOST_RESULTS:
        yield say("{count} results", count=len(printed))
    else:
        for key in printed:
            label = certificate.stated[key]["label"] if key in certificate.stated else ""
            yield _was(known(label or key), before.get(_PRINTED + key) or before.get(_RESULT + key, ""))
    if unprinted.intersection(changed):
        yield say("results that only the digital certificate states")


def _under(prefix: str, entries: Mapping[str, str]) -> dict[str, str]:
    return {name.removeprefix(prefix): text for name, text in entries.items() if name.startswith(prefix)}


def _differing(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [name for name in {**now, **before} if before.get(name, "") != now.get(name, "")]


def changes(before: Mapping[str, str], certificate: Certificate) -> list[str]:
    """`before` is what `stated` gave for the certificate that this one replaces."""
    now = stated(certificate)
    particulars = [
        _was(known(name), before.get(name, ""))
        for name in _differing(before, now)
        if name != _ALL_STANDARDS and not name.startswith((_RESULT, _PRINTED, _STANDARD))
    ]
    return [*particulars, *_of_standards(before, now, certificate), *_of_results(before, now, certificate)]
