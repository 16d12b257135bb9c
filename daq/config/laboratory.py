"""Who issues the certificates, and how they look."""

import re
from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

from daq.config.fields import Section, Text, is_stored

UNKNOWN_COUNTRY = "ZZ"
"""ISO 3166-1 gives this code to no country."""
_COUNTRIES = (
    "AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY BZ "
    "CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO "
    "FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE "
    "JM JO JP KE KG KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO "
    "MP MQ MR MS MT MU MV MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW "
    "PY QA RE RO RS RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM "
    "TN TO TR TT TV TW TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW "
)
"""The codes of ISO 3166-1, as Debian's iso-codes lists them."""
_LEFT_TO_USERS = "AA|Q[M-Z]|X[A-Z]|ZZ"
_MEANT = {"UK": "GB", "EN": "GB", "EL": "GR", "KO": "KR", "JA": "JP"}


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
        if not is_country:
            return code.lower()
        code = code.upper()
        if not (code in _COUNTRIES.split() or re.fullmatch(_LEFT_TO_USERS, code) or is_stored(info)):
            cure = f'did you mean "{_MEANT[code]}"?' if code in _MEANT else 'give one such as "DE", "GB" or "KR"'
            raise ValueError(f"{code} is no country's code in ISO 3166-1; {cure}")
        return code

    def beside(self, bench_file: Path) -> "Laboratory":
        """With its paths made absolute: the file gives them from its own folder."""
        paths = {key: getattr(self, key) for key in ("wording", "logo", "template", "fonts")}
        return self.model_copy(
            update={key: str((bench_file.parent / path).resolve()) for key, path in paths.items() if path}
        )
