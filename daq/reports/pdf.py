"""The certificate and the record as PDF/A-2b. All reaches the template as JSON, so users' text is never markup."""

import json
from pathlib import Path
from typing import Any

import typst

from daq.errors import InputError
from daq.reports.certificate import Certificate
from daq.reports.fonts import BUNDLED, FALLBACK, find_fonts
from daq.reports.template_data import each_text, template_data
from daq.textfile import read_bytes

TEMPLATE = Path(__file__).with_name("certificate.typ")
_FRAME = Path(__file__).with_name("frame.typ")
_LARGEST_LOGO = 5_000_000


def _check_files(certificate: Certificate, *keys: str) -> None:
    for key in keys:
        exists, what = (Path.is_dir, "folder of fonts") if key == "fonts" else (Path.is_file, key)
        if (path := getattr(certificate.laboratory, key)) and not exists(Path(path)):
            raise InputError(
                f"{path}: the laboratory's {what} is not there; restore it, or give daq report --{key} with its new "
                f"place, or --{key} none (daq issue takes --laboratory)"
            )


def _logo(path: str) -> list[int] | None:
    if not path:
        return None
    content = read_bytes(path, _LARGEST_LOGO)
    try:
        source = b"#image(bytes(json(bytes(sys.inputs.logo))))"
        inputs = {"logo": json.dumps(list(content))}
        typst.compile(source, sys_inputs=inputs, ignore_system_fonts=True, pdf_standards="a-2b", timestamp=0)
    except typst.TypstError as error:
        raise InputError(f"{path}: the logo cannot be used ({error.message}); save it as PNG, JPEG or SVG") from None
    return list(content)


def _typeset(certificate: Certificate, *, as_record: bool = False, keywords: str = "", **output: Any) -> Any:
    laboratory = certificate.laboratory
    own = "" if as_record else laboratory.template
    _check_files(certificate, "logo", "fonts", *(["template"] if own else []))
    data = template_data(certificate, as_record=as_record)
    fonts = find_fonts(json.dumps(data, ensure_ascii=False), laboratory.fonts)
    certificate.notices += [notice for notice in fonts.notices() if notice not in certificate.notices]
    content = each_text(data, fonts.coded)
    assert isinstance(content, dict)
    content |= {"fonts": ["Libertinus Serif", FALLBACK, *fonts.extra], "logo": _logo(laboratory.logo)}
    template = Path(own or TEMPLATE).resolve()
    folders = {BUNDLED, *(Path(file).parent for file in fonts.extra.values()), Path(laboratory.fonts or BUNDLED)}
    frame: Any = _FRAME.read_bytes()  # typst's annotations do not allow source as bytes beside folders as paths
    try:
        return typst.compile(
            frame,
            root=template.parent,
            font_paths=sorted(folders),
            ignore_system_fonts=not own,
            sys_inputs={"certificate": json.dumps(content), "template": f"/{template.name}", "keywords": keywords},
            **output,
            # So that one session always gives the same file.
            timestamp=int((certificate.issue.when or certificate.recorded).timestamp()),
        )
    except typst.TypstError as error:
        cure = "mend the template, or give --template none" if own else "check the fonts"
        raise InputError(f"{template}: the certificate cannot be typeset; {cure}\n{error.diagnostic}".strip()) from None


def write_pdf(certificate: Certificate, keywords: str = "") -> bytes:
    return bytes(_typeset(certificate, keywords=keywords, pdf_standards="a-2b"))


def write_record(certificate: Certificate) -> bytes:
    return bytes(_typeset(certificate, as_record=True, pdf_standards="a-2b"))


def page_images(certificate: Certificate) -> list[bytes]:
    """The certificate's pages as PNG."""
    pages = _typeset(certificate, format="png", ppi=110)
    return pages if isinstance(pages, list) else [pages]
