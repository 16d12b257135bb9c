"""Reads each format back, with libraries that had no part in writing it where there is one."""

import csv
import io
from functools import cache
from importlib.metadata import distribution

from lxml import etree
from openpyxl import load_workbook
from pypdf import PdfReader
from saxonche import PySaxonProcessor

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}


def squeezed(text):
    """Without the spaces and line breaks that typesetting moves."""
    return "".join(text.split()).replace("−", "-")


def pdf_pages(content):
    return [squeezed(page.extract_text()) for page in PdfReader(io.BytesIO(content)).pages]


@cache
def _schema():
    path = distribution("dcclib").locate_file("dcclib/validation/schema/dcc/v3.3.0.xsd")
    return etree.XMLSchema(etree.parse(str(path), etree.XMLParser(no_network=True)))


def valid_dcc(content):
    root = etree.fromstring(content)
    _schema().assertValid(root)
    return root


@cache
def _rule_sets():
    """PTB ships two that differ: one compiled, and one as source. Compiling them is most of their cost."""
    folder = distribution("dcclib").locate_file("dcclib/validation/schema")
    saxon = PySaxonProcessor(license=False)
    compiler = saxon.new_xslt30_processor()
    schxslt = compiler.compile_stylesheet(stylesheet_file=str(folder / "schxslt/compile-for-svrl.xsl"))
    sources = (folder / "dcc.svrl").read_text("utf-8"), schxslt.transform_to_string(source_file=str(folder / "dcc.sch"))
    return saxon, [compiler.compile_stylesheet(stylesheet_text=source, encoding="UTF-8") for source in sources]


def schematron_findings(content):
    """Each error and warning of both rule sets."""
    saxon, rule_sets = _rule_sets()
    document = saxon.parse_xml(xml_text=content.decode(), encoding="UTF-8")
    reports = [etree.fromstring(rules.transform_to_string(xdm_node=document).encode()) for rules in rule_sets]
    assert all(report.findall("{*}fired-rule") for report in reports)
    found = (each for report in reports for each in report.iter("{*}failed-assert", "{*}successful-report"))
    return [" ".join("".join(each.itertext()).split()) for each in found if each.get("role") != "information"]


def texts(element, path):
    return [found.text for found in element.xpath(path, namespaces=NAMES)]


def _records(rows):
    header, *body = rows
    return [dict(zip(header, row, strict=False)) for row in body]


def csv_blocks(content):
    assert content.startswith(b"\xef\xbb\xbf")
    blocks = [[]]
    for row in csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")):
        blocks[-1].append(row) if row else blocks.append([])
    return {block[0][0]: _records(block[1:]) for block in blocks if block}


def workbook(content):
    return load_workbook(io.BytesIO(content))


def xlsx_blocks(content):
    """The header is the last of a sheet's frozen rows."""
    return {page.title: _records(list(page.values)[int(page.freeze_panes[1:]) - 2 :]) for page in workbook(content)}
