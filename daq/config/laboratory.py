"""Who issues the certificates, and how they look."""

import re
from pathlib import Path

from pydantic import ValidationInfo, field_validator

from daq.config.fields import Section, Text

UNKNOWN_COUNTRY = "ZZ"
"""ISO 3166-1 gives this code to no country."""


class Laboratory(Section):
    name: Text = ""
    address: Text = ""
    country: str = UNKNOWN_COUNTRY
    language: str = "en"
    logo: str = ""
    template: str = ""
    fonts: str = ""

    @field_validator("country", "language")
    @classmethod
    def _two_letters(cls, code: str, info: ValidationInfo) -> str:
        is_country = info.field_name == "country"
        if not re.fullmatch("[A-Za-z]{2}", code):
            example = 'ISO 3166-1, such as "KR"' if is_country else 'ISO 639-1, such as "ko"'
            raise ValueError(f"give the two-letter code of {example}")
        return code.upper() if is_country else code.lower()

    def beside(self, bench_file: Path) -> "Laboratory":
        """With its paths made absolute: the file gives them from its own folder."""
        paths = {key: getattr(self, key) for key in ("logo", "template", "fonts")}
        return self.model_copy(
            update={key: str((bench_file.parent / path).resolve()) for key, path in paths.items() if path}
        )
