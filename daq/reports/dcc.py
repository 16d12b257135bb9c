"""The certificate as PTB's Digital Calibration Certificate 3.3.0, with unrounded D-SI quantities."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring

from daq.config.laboratory import UNKNOWN_COUNTRY
from daq.metrology.quantity import Quantity
from daq.reports.certificate import NOT_STATED, UNCERTAINTY, Certificate, Standard, printable
from daq.reports.dsi import dsi_unit
from daq.version import __version__

_ROOT = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si", "schemaVersion": "3.3.0"}


def _element(tag: str, *content: Element | str | None, **attributes: str) -> Element:
    """A tag without a prefix is the DCC's. Content that is None is left out."""
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    for part in content:
        if isinstance(part, str):
            element.text = printable(part).strip() or NOT_STATED
        elif part is not None:
            element.append(part)
    return element


def _some(tag: str, children: list[Element]) -> Element | None:
    """The schema allows no empty list."""
    return _element(tag, *children) if children else None


def _english(tag: str, *texts: str) -> Element:
    return _element(tag, *(_element("content", text, lang="en") for text in texts))


def _given(tag: str, text: str) -> Element:
    """Users' words, whose language is not known."""
    return _element(tag, _element("content", text))


def _numbers(tag: str, **numbers: float) -> Element:
    return _element(f"si:{tag}", *(_element(f"si:{name}", repr(float(value))) for name, value in numbers.items()))


def _quantity(name: str, value: float, unit: str, uncertainty: Element | None = None, **attributes: str) -> Element:
    real = _numbers("real", value=value)
    real.append(_element("si:unit", unit))
    if uncertainty is not None:
        real.append(_element("si:measurementUncertaintyUnivariate", uncertainty))
    return _element("quantity", _english("name", name), real, **attributes)


def _dof(name: str, dof: float | None) -> Element:
    if dof is None:
        return _element("quantity", _english("name", name), _english("noQuantity", "infinite"))
    return _quantity(name, dof, dsi_unit("1"))


def _expanded(quantity: Quantity) -> Element:
    value, expanded, coverage = quantity["value"], quantity["U"], quantity["coverage"]
    if quantity["k"] >= 1:
        return _numbers(
            "expandedMU", valueExpandedMU=expanded, coverageFactor=quantity["k"], coverageProbability=coverage
        )
    return _numbers(  # D-SI has no coverage factor below 1
        "coverageIntervalMU",
        valueStandardMU=quantity["u"],
        intervalMin=value - expanded,
        intervalMax=value + expanded,
        coverageProbability=coverage,
    )


def _budget_line(line: Mapping[str, Any], unit: str) -> Element:
    standard = _numbers("standardMU", valueStandardMU=line["u"])
    standard.append(_element("si:distribution", line["distribution"]))
    return _element(
        "list",
        _given("name", line["name"]),
        _quantity("estimate", line["value"], dsi_unit(line["unit"]), standard),
        _dof("degrees of freedom", line["dof"]),
        _quantity("sensitivity", line["sensitivity"], dsi_unit(unit, per=line["unit"])),
        _quantity("contribution", line["contribution"], dsi_unit(unit)),
    )


def _result(label: str, identifier: str, quantity: Quantity) -> Element:
    unit = dsi_unit(quantity["unit"])
    lines = [_budget_line(line, quantity["unit"]) for line in quantity["budget"]]
    nominal = quantity.get("nominal")
    data = _element(
        "data",
        _quantity("measured value", quantity["value"], unit, _expanded(quantity), refType="basic_measuredValue"),
        None if nominal is None else _quantity("nominal value", nominal, unit, refType="basic_nominalValue"),
        _quantity("standard uncertainty", quantity["u"], unit),
        _dof("effective degrees of freedom", quantity["dof"]),
        _element("list", _english("name", "uncertainty budget"), *lines) if lines else None,
    )
    return _element("result", _given("name", label), _given("description", quantity["text"]), data, id=identifier)


def _identifiers(certificate: Certificate) -> list[str]:
    """For each budget, its key in the result document as far as XML allows, and no two alike."""
    found: list[str] = []
    for number, (name, _) in enumerate(certificate.budgets(), 1):
        usable = re.fullmatch("[A-Za-z][A-Za-z0-9_-]*", name) and name not in found
        found.append(name if usable else f"quantity.{number}")
    return found


def _verdict(verdict: Mapping[str, Any], identifier: str | None) -> Element:
    against = f", class {verdict['class']}" if "class" in verdict else ""
    return _element(
        "metaData",
        _english("name", "Verdict"),
        _english("description", verdict["rule"]),
        _given("declaration", f"{verdict['item']}{against}: {verdict['verdict']}"),
        _element("conformity", verdict["verdict"]) if verdict["verdict"] in ("pass", "fail") else None,
        **({"refId": identifier} if identifier else {}),
    )


def _identifications(*entries: tuple[str, str, str]) -> Element | None:
    """From issuer, name and value. Those without a value are left out."""
    found = [
        _element("identification", _element("issuer", issuer), _element("value", value), _english("name", name))
        for issuer, name, value in entries
        if value
    ]
    return _some("identifications", found)


def _equipment(standard: Standard) -> Element:
    return _element(
        "measuringEquipment",
        _given("name", standard.name),
        _element("model", standard.model) if standard.model else None,
        _identifications(
            ("manufacturer", "serial number", standard.serial),
            ("other", "calibration certificate", standard.certificate),
            ("owner", "calibration due", standard.due),
        ),
    )


def _condition(name: str, found: Mapping[str, Any]) -> Element:
    names = {"mean": "mean", "min": "lowest", "max": "highest"}
    figures = (_quantity(word, found[key], dsi_unit(found["unit"])) for key, word in names.items())
    return _element("influenceCondition", _english("name", name.replace("_", " ")), _element("data", *figures))


def _measurement(certificate: Certificate) -> Element:
    budgets, identifiers = certificate.budgets(), _identifiers(certificate)
    results = [_result(q["label"] or n, i, q) for (n, q), i in zip(budgets, identifiers, strict=True)]
    nothing = _element("result", _english("name", "No result"), _element("data", _english("text", "No result yet.")))
    by_key = dict(zip(certificate.results, identifiers, strict=False))
    method = _element("usedMethod", _english("name", certificate.title), _english("description", certificate.method))
    return _element(
        "measurementResult",
        _english("name", " ".join([*(mark.word for mark in certificate.marks()), certificate.title])),
        _element("usedMethods", method),
        _some("measuringEquipments", [_equipment(standard) for standard in certificate.standards()]),
        _some("influenceConditions", [_condition(*entry) for entry in certificate.ambient.items()]),
        _element("results", *(results or [nothing])),
        _some("measurementMetaData", [_verdict(v, by_key.get(v.get("result", ""))) for v in certificate.verdicts]),
    )


def _core(certificate: Certificate) -> Element:
    laboratory = certificate.laboratory
    # Software that ignores statements still shows the identifier.
    identifier = "-".join([*(mark.word for mark in certificate.marks()), certificate.number])
    record = [*certificate.record(), ("Digest", certificate.document["digest"])]
    return _element(
        "coreData",
        _element("countryCodeISO3166_1", laboratory.country),
        *(_element("usedLangCodeISO639_1", code) for code in dict.fromkeys(("en", laboratory.language))),
        _element("mandatoryLangCodeISO639_1", laboratory.language),
        _element("uniqueIdentifier", identifier),
        _identifications(*(("calibrationLaboratory", name, value) for name, value in record)),
        _element("beginPerformanceDate", certificate.began.date().isoformat()),
        _element("endPerformanceDate", certificate.ended.date().isoformat()),
        _element("performanceLocation", "laboratory"),
    )


def _items(certificate: Certificate) -> Element:
    name = certificate.plan.item or NOT_STATED
    identifications = _identifications(("calibrationLaboratory", "name in the plan", name))
    return _element("items", _element("item", _given("name", name), identifications))


def _statements(certificate: Certificate) -> Element:
    def statement(name: str, text: str, *more: Element) -> Element:
        return _element("statement", _english("name", name), _given("declaration", text), *more)

    found = [statement(mark.word, mark.text, _element("valid", "false")) for mark in certificate.marks()]
    found += [statement("Warning", text) for text in certificate.warnings()]
    found += [statement("Uncertainty", UNCERTAINTY), statement("Date of measurement", certificate.dates())]
    if certificate.laboratory.country == UNKNOWN_COUNTRY:
        found.append(
            statement("Country", f"The laboratory's country is {NOT_STATED}; {UNKNOWN_COUNTRY} stands for it.")
        )
    for step, title, state, reason in certificate.rejected_table().rows:
        found.append(statement("Rejected readings", f"Step {step} ({title}) is {state}: {reason}"))
    found += [statement("Operator's note", f"{time}: {text}") for time, text in certificate.notes_table().rows]
    return _element("statements", *found)


def _contact(tag: str, name: str, address: str) -> Element:
    return _element(tag, _given("name", name), _element("location", _given("further", address)))


def write_dcc(certificate: Certificate) -> bytes:
    laboratory, plan = certificate.laboratory, certificate.plan
    software = _element("software", _given("name", "calbench"), _element("release", f"v{__version__}"))
    operator = _element("respPerson", _element("person", _given("name", plan.operator)), _element("role", "operator"))
    administrative = _element(
        "administrativeData",
        _element("dccSoftware", software),
        _core(certificate),
        _items(certificate),
        _element("calibrationLaboratory", _contact("contact", laboratory.name, laboratory.address)),
        _element("respPersons", operator),
        _contact("customer", plan.customer, ""),
        _statements(certificate),
    )
    results = _element("measurementResults", _measurement(certificate))
    root = _element("digitalCalibrationCertificate", administrative, results, **_ROOT)
    indent(root)
    content: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return content + b"\n"
