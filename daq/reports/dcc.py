"""The customer's certificate as PTB's Digital Calibration Certificate 3.3.0."""

from xml.etree.ElementTree import Element, indent, tostring

from daq.config.laboratory import UNKNOWN_COUNTRY
from daq.evaluation.content import Item
from daq.evaluation.words import joined, say
from daq.reports import statements
from daq.reports.certificate import Certificate
from daq.reports.dcc_parts import Texts, element, optional, some
from daq.reports.dcc_results import item_id, kind_of, measurement_results, software
from daq.reports.text import NOT_STATED
from daq.reports.wording import known

_ROOT = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si", "schemaVersion": "3.3.0"}
_VOCABULARY = "https://digilab.ptb.de/dkd/refType/vocab/"


def _namespaces(text: Texts, certificate: Certificate) -> Element:
    used = dict.fromkeys(["basic", *(kind_of(each).partition("_")[0] for each in certificate.content.stated)])
    found = [
        element(
            "refTypeDefinition",
            text("name", name),
            element("namespace", name),
            element("link", _VOCABULARY if name in ("basic", "mass") else f"urn:calbench:refType:{name}"),
        )
        for name in used
    ]
    return element("refTypeDefinitions", *found)


def _core(text: Texts, certificate: Certificate) -> Element:
    job, issue = certificate.job, certificate.issue
    # Software that ignores statements still shows the identifier.
    marks = [mark.word for mark in certificate.marks()]
    identifier = certificate.number if issue.when and not issue.draft else "-".join([*marks, certificate.number])
    record = [*certificate.record(), (say("Digest"), certificate.document["digest"])]
    identifications = [
        text.identification("customer", say("Order"), job.order, "basic_orderNo"),
        *(text.identification("calibrationLaboratory", name, value) for name, value in record),
    ]
    replaced = element("typeOfChange", "substituted"), element("replacedUniqueIdentifier", issue.amends)
    return element(
        "coreData",
        element("countryCodeISO3166_1", certificate.laboratory.country),
        *(element("usedLangCodeISO639_1", code) for code in text.languages),
        element("mandatoryLangCodeISO639_1", certificate.wording.language),
        element("uniqueIdentifier", identifier),
        some("identifications", identifications),
        optional("receiptDate", str(job.received or "")),
        element("beginPerformanceDate", certificate.began.date().isoformat()),
        element("endPerformanceDate", certificate.ended.date().isoformat()),
        element("performanceLocation", "other" if job.place else "laboratory"),
        optional("issueDate", issue.when.date().isoformat() if issue.when else ""),
        element("reportAmendedSubstituted", *replaced) if issue.amends else None,
    )


def _maker(text: Texts, name: str) -> Element | None:
    return element("manufacturer", text("name", name)) if name.strip() else None


def _item(text: Texts, certificate: Certificate, index: int, item: Item) -> Element:
    job, alone = certificate.job, len(certificate.content.items) == 1
    serial = (alone and job.serial_number) or item.serial
    identifications = [
        text.identification("calibrationLaboratory", say("Name"), item.name),
        text.identification("manufacturer", say("Serial number"), serial, "basic_serialNo"),
        text.identification("manufacturer", say("Marking"), item.marking),
    ]
    grade = item.grade and element(
        "equipmentClass", element("reference", item.grade[0]), element("classID", item.grade[1])
    )
    return element(
        "item",
        text("name", item.name),
        grade,
        _maker(text, job.manufacturer or item.manufacturer),
        optional("model", (alone and job.model) or item.model),
        some("identifications", identifications),
        id=item_id(index),
    )


def _items(text: Texts, certificate: Certificate) -> Element:
    job = certificate.job
    facts = [*certificate.content.description, (say("Model"), job.model), (say("Condition on receipt"), job.condition)]
    description = joined([joined([known(name), words], ": ") for name, words in facts if words], "; ")
    serial = text.identification("manufacturer", say("Serial number"), job.serial_number, "basic_serialNo")
    return element(
        "items",
        text("name", certificate.item or NOT_STATED),
        text("description", description) if description else None,
        _maker(text, job.manufacturer),
        some("identifications", [serial]),
        *(_item(text, certificate, index, item) for index, item in enumerate(certificate.content.items)),
    )


def _statements(text: Texts, certificate: Certificate) -> Element:
    found = [
        element("statement", text("name", mark.word), text("declaration", mark.text), element("valid", "false"))
        for mark in certificate.marks()
    ]
    if traceability := statements.traceability(certificate):
        parts = text("name", say("Traceability")), element("traceable", "true"), text("declaration", traceability)
        found.append(element("statement", *parts))
    unknown = say("The laboratory's country is not stated; {code} stands for it.", code=UNKNOWN_COUNTRY)
    said = [
        (say("Amendment"), joined(statements.amendment(certificate))),
        *((say("Caution"), caution) for caution in statements.cautions(certificate)),
        (say("Corrections"), statements.corrections(certificate)),
        (say("Scope"), statements.SCOPE),
        (say("Date of measurement"), certificate.dates()),
        (say("Place of calibration"), certificate.job.place),
        (say("Country"), unknown if certificate.laboratory.country == UNKNOWN_COUNTRY else ""),
        *((say("Remarks"), known(table.note)) for table in certificate.content.tables),
        *((say("Remarks"), remark) for remark in [*statements.remarks(certificate), certificate.laboratory.statement]),
    ]
    found += [
        element("statement", text("name", name), text("declaration", words)) for name, words in said if words.strip()
    ]
    return element("statements", *found)


def _people(text: Texts, certificate: Certificate) -> Element:
    def person(name: str, role: str, *more: Element) -> Element:
        return element("respPerson", element("person", text("name", name)), element("role", role), *more)

    approver, operator = certificate.issue.approver, certificate.plan.operator
    found = [person(approver, "approver", element("mainSigner", "true"))] if approver else []
    return element("respPersons", *found, person(operator, "operator") if operator or not found else None)


def write_dcc(certificate: Certificate) -> bytes:
    laboratory, text = certificate.laboratory, Texts(certificate.wording)
    if laboratory.country == UNKNOWN_COUNTRY:
        certificate.notices.append('PTB\'s rules want a country: add one, such as country = "KR", under [laboratory].')
    administrative = element(
        "administrativeData",
        software(text, "dccSoftware"),
        _namespaces(text, certificate),
        _core(text, certificate),
        _items(text, certificate),
        element("calibrationLaboratory", text.contact("contact", laboratory.name, laboratory.address)),
        _people(text, certificate),
        text.contact("customer", certificate.customer, certificate.job.customer_address),
        _statements(text, certificate),
    )
    root = element("digitalCalibrationCertificate", administrative, measurement_results(text, certificate), **_ROOT)
    indent(root)
    content: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return content + b"\n"
