"""The elements from which a Digital Calibration Certificate is built: texts, identifications and D-SI quantities."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from daq.evaluation.words import Words
from daq.metrology.quantity import Quantity
from daq.reports.dsi import dsi_unit
from daq.reports.text import NOT_STATED, printable
from daq.reports.wording import ENGLISH, Wording


def element(tag: str, *content: Element | str | None, **attributes: str) -> Element:
    """A tag without a prefix is the DCC's. Content that is None is left out, and so is an empty attribute."""
    made = Element(tag if ":" in tag else f"dcc:{tag}", {name: value for name, value in attributes.items() if value})
    for part in content:
        if isinstance(part, str):
            made.text = printable(part).strip() or NOT_STATED
        elif part is not None:
            made.append(part)
    return made


def some(tag: str, children: Iterable[Element | None]) -> Element | None:
    """The schema allows no empty list."""
    found = [child for child in children if child is not None]
    return element(tag, *found) if found else None


def optional(tag: str, text: str) -> Element | None:
    return element(tag, text) if text.strip() else None


def _numbers(tag: str, **numbers: float) -> Element:
    return element(f"si:{tag}", *(element(f"si:{name}", repr(float(value))) for name, value in numbers.items()))


def expanded(quantity: Quantity) -> Element:
    value, half, coverage = quantity["value"], quantity["U"], quantity["coverage"]
    if quantity["k"] >= 1:
        return _numbers("expandedMU", valueExpandedMU=half, coverageFactor=quantity["k"], coverageProbability=coverage)
    return _numbers(  # D-SI has no coverage factor below 1
        "coverageIntervalMU",
        valueStandardMU=quantity["u"],
        intervalMin=value - half,
        intervalMax=value + half,
        coverageProbability=coverage,
    )


def real(value: float, unit: str, uncertainty: Element | None = None) -> Element:
    made = _numbers("real", value=value)
    made.append(element("si:unit", dsi_unit(unit)))
    if uncertainty is not None:
        made.append(element("si:measurementUncertaintyUnivariate", uncertainty))
    return made


class Texts:
    """Elements that hold words. calbench's own are in each declared language; users' have no language."""

    def __init__(self, wording: Wording) -> None:
        self.languages = {"en": ENGLISH, wording.language: wording}

    def __call__(self, tag: str, text: str) -> Element:
        if not isinstance(text, Words):
            return element(tag, element("content", text))
        return element(tag, *(element("content", put(text), lang=code) for code, put in self.languages.items()))

    def quantity(self, name: str, *content: Element | None, kind: str = "") -> Element:
        return element("quantity", self("name", name), *content, refType=kind)

    def identification(self, issuer: str, name: str, value: str, kind: str = "") -> Element | None:
        if not value.strip():
            return None
        parts = element("issuer", issuer), element("value", value), self("name", name)
        return element("identification", *parts, refType=kind)

    def contact(self, tag: str, name: str, address: str) -> Element:
        return element(tag, self("name", name), element("location", self("further", address)))
