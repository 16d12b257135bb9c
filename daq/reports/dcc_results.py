"""The measurement results of a Digital Calibration Certificate: one for each item, with unrounded quantities."""

import re
from xml.etree.ElementTree import Element

from daq.evaluation.capability import is_raised
from daq.evaluation.content import Standard, Stated
from daq.evaluation.document import Verdict
from daq.evaluation.words import joined, say
from daq.metrology.quantity import Quantity
from daq.reports import statements
from daq.reports.certificate import Certificate
from daq.reports.customer import condition_name
from daq.reports.dcc_parts import Texts, element, expanded, optional, real, some
from daq.reports.wording import known
from daq.version import __version__

_CONFORMITY = {
    "pass": "pass",
    "fail": "fail",
    "conditional pass": "conditionalPass",
    "conditional fail": "conditionalFail",
}
_CONDITIONS = {"temperature": "basic_temperature", "humidity": "basic_humidityRelative"}


def item_id(index: int) -> str:
    return f"item.{index + 1}"


def kind_of(stated: Stated) -> str:
    """Without one from the procedure, the key less its number: `error_2` is of the kind `calbench_error`."""
    first, *others = re.findall("[A-Za-z0-9]+", re.sub(r"_\d+$", "", stated.key)) or ["result"]
    return stated.kind or f"calbench_{first}{''.join(word.capitalize() for word in others)}"


def result_ids(certificate: Certificate) -> dict[str, str]:
    """For each result, its key as far as XML allows."""
    return {
        key: key if re.fullmatch("[A-Za-z][A-Za-z0-9_-]*", key) else f"quantity.{number}"
        for number, key in enumerate(certificate.stated, 1)
    }


def software(text: Texts, tag: str) -> Element:
    return element(tag, element("software", text("name", "calbench"), element("release", f"v{__version__}")))


def _verdict(text: Texts, certificate: Certificate, verdict: Verdict, unit: str) -> Element:
    limits = [
        text.quantity(name, real(limit, unit), kind=kind)
        for name, kind, limit in zip(
            (
                say("Lower tolerance limit"),
                say("Upper tolerance limit"),
                say("Lower acceptance limit"),
                say("Upper acceptance limit"),
            ),
            (f"basic_{which}Limit{end}" for which in ("tolerance", "acceptance") for end in ("Lower", "Upper")),
            (*verdict.get("limits", ()), *verdict.get("acceptance", ())),
            strict=False,
        )
        if limit is not None
    ]
    if "probability" in verdict and not statements.is_withheld(verdict):
        limits.append(text.quantity(say("Probability of conformity"), real(verdict["probability"], "1")))
    conformity = _CONFORMITY.get(verdict["verdict"])
    return element(
        "metaData",
        text("name", say("Verdict")),
        text("description", joined([*statements.decision(certificate, [verdict]), statements.why(verdict)])),
        optional("convention", verdict.get("decision_rule", "")),
        text("declaration", joined([verdict["item"], known(verdict["verdict"])], ": ")),
        element("conformity", conformity) if conformity else None,
        some("data", limits),
        refType="basic_conformity",
    )


def _capability(text: Texts, certificate: Certificate, key: str, quantity: Quantity) -> Element | None:
    if not statements.has_capability(certificate, key):
        return None
    within = say("U is no less than the laboratory's calibration and measurement capability (CMC).")
    declaration = text("declaration", statements.RAISED if is_raised(quantity) else within)
    return element("metaData", text("name", "CMC"), declaration, element("valid", "true"), refType="basic_isInCMC")


def _result(text: Texts, certificate: Certificate, stated: Stated, identifier: str) -> Element:
    quantity = certificate.stated[stated.key]
    value, unit, nominal, at = quantity["value"], quantity["unit"], quantity.get("nominal"), quantity.get("at")
    verdicts = [each for each in statements.verdicts(certificate) if each.get("result") == stated.key]
    about = [
        *(_verdict(text, certificate, each, unit) for each in verdicts),
        _capability(text, certificate, stated.key, quantity),
    ]
    data = [
        text.quantity(
            say("measured value"),
            real(value, unit, expanded(quantity)),
            some("measurementMetaData", about),
            kind="basic_measuredValue",
        )
    ]
    if nominal is not None:
        error = quantity.copy()
        error["value"] = value - nominal
        data += [
            text.quantity(say("nominal value"), real(nominal, unit), kind="basic_nominalValue"),
            text.quantity(say("deviation"), real(error["value"], unit, expanded(error)), kind="basic_measurementError"),
        ]
    if at is not None:
        data.append(text.quantity(say("reference value"), real(at, unit), kind="basic_referenceValue"))
    dof = text("noQuantity", say("infinite")) if quantity["dof"] is None else real(quantity["dof"], "1")
    data += [
        text.quantity(say("standard uncertainty"), real(quantity["u"], unit)),
        text.quantity(say("effective degrees of freedom"), dof),
    ]
    names = text("name", known(quantity["label"] or stated.key)), text("description", quantity["text"])
    return element("result", *names, element("data", *data), id=identifier, refType=kind_of(stated))


def _equipment(text: Texts, standard: Standard) -> Element:
    identifications = [
        text.identification("manufacturer", say("Serial number"), standard.serial, "basic_serialNo"),
        text.identification("other", say("Certificate"), standard.certificate),
        text.identification("owner", say("Valid until"), standard.due),
    ]
    parts = text("name", standard.name), optional("model", standard.model), some("identifications", identifications)
    return element("measuringEquipment", *parts)


def _conditions(text: Texts, certificate: Certificate) -> Element:
    def condition(name: str, *data: Element, kind: str = "") -> Element:
        return element("influenceCondition", text("name", name), element("data", *data), refType=kind)

    found = [
        condition(
            condition_name(certificate, name),
            text.quantity(say("mean"), real(span["mean"], span["unit"])),
            text.quantity(say("lowest"), real(span["min"], span["unit"])),
            text.quantity(say("highest"), real(span["max"], span["unit"])),
            kind=_CONDITIONS.get(name, ""),
        )
        for name, span in certificate.ambient.items()
    ]
    found += [condition(known(name), text("text", known(words))) for name, words in certificate.content.conditions]
    return element(
        "influenceConditions", *(found or [condition(say("Conditions"), text("text", say("None were recorded.")))])
    )


def _measurement(text: Texts, certificate: Certificate, index: int) -> Element:
    """PTB's rules want the method, the software and the conditions in each."""
    ids, own = result_ids(certificate), [each for each in certificate.content.stated if each.item == index]
    results = [_result(text, certificate, each, ids[each.key]) for each in own]
    nothing = element("result", text("name", say("Results")), element("data", text("text", say("There is no result."))))
    about = []
    if own:  # this refers to each result, as an id must be referred to
        words = text("name", say("Uncertainty")), text("declaration", statements.uncertainty(certificate))
        about.append(element("metaData", *words, refId=" ".join(ids[each.key] for each in own)))
    if index == 0:
        about += [
            _verdict(text, certificate, each, "1") for each in statements.verdicts(certificate) if "result" not in each
        ]
    method = element("usedMethod", text("name", certificate.title), text("description", certificate.method))
    names = [*(mark.word for mark in certificate.marks()), certificate.content.items[index].name]
    return element(
        "measurementResult",
        text("name", " ".join(names)),
        element("usedMethods", method),
        software(text, "usedSoftware"),
        _conditions(text, certificate),
        element("results", *(results or [nothing])),
        some("measurementMetaData", about),
        refId=item_id(index),
    )


def measurement_results(text: Texts, certificate: Certificate) -> Element:
    return element(
        "measurementResults",
        some("measuringEquipments", [_equipment(text, standard) for standard in certificate.standards()]),
        *(_measurement(text, certificate, index) for index in range(len(certificate.content.items))),
    )
