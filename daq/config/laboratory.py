"""Who issues the certificates, and how they look."""

import re
from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

from daq.config.fields import Section, Text

UNKNOWN_COUNTRY = "ZZ"
"""ISO 3166-1 gives this code to no country."""


class Laboratory(Section):
    name: Text = Field(default="", title="Laboratory", examples=["Example Mass Laboratory"])
    """As it is to stand at the head of each certificate."""
    address: Text = Field(default="", title="Address", examples=["1 Example Road, Example Town"])
    """A certificate is not issued without it."""
    country: str = Field(default=UNKNOWN_COUNTRY, title="Country", examples=["KR"])
    """Its two-letter code, which the digital certificate needs."""
    language: str = Field(default="en", title="Language of certificates")
    """A two-letter code. calbench brings en and ko; any other needs a wording file."""
    traceability: Text = Field(default="", title="Statement of traceability")
    """In place of the usual one, which refers to the certificates of the standards."""
    statement: Text = Field(default="", title="Own statement")
    """Printed on the first page of each certificate, such as the laboratory's accreditation."""
    prefix: str = Field(
        default="", title="Prefix of certificate numbers", max_length=20, pattern=r"^([A-Za-z0-9][_-]?)*$"
    )
    """Letters, digits and dashes: M- gives M-0001. A register keeps the one that it began with."""
    wording: str = Field(default="", title="Wording file", json_schema_extra={"format": "path"})
    """The laboratory's own translation, or its changes to calbench's words."""
    logo: str = Field(default="", title="Logo", json_schema_extra={"format": "path"})
    """A PNG, JPEG or SVG file."""
    template: str = Field(default="", title="Template", json_schema_extra={"format": "path"})
    """A Typst file, in place of calbench's layout."""
    fonts: str = Field(default="", title="Folder of fonts", json_schema_extra={"format": "path"})
    """For characters that the computer's fonts lack."""

    @field_validator("country", "language")
    @classmethod
    def _two_letters(cls, code: str, info: ValidationInfo) -> str:
        is_country = info.field_name == "country"
        if not re.fullmatch("[A-Za-z]{2}", code):
            example = 'ISO 3166-1, such as "KR"' if is_country else 'ISO 639-1, such as "ko"'
            raise ValueError(f"give the two-letter code of {example}")
        return code.upper().replace("UK", "GB") if is_country else code.lower()

    def beside(self, bench_file: Path) -> "Laboratory":
        """With its paths made absolute: the file gives them from its own folder."""
        paths = {key: getattr(self, key) for key in ("wording", "logo", "template", "fonts")}
        return self.model_copy(
            update={key: str((bench_file.parent / path).resolve()) for key, path in paths.items() if path}
        )
