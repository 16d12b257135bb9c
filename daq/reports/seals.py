"""The digest that an issued file carries of itself, so that a copy shows a changed byte without key or register.

A seal has no secret: it shows accidents and careless edits. It also covers what a signature leaves free, such as an
XML file's line ends.
"""

import re
from hashlib import sha256
from typing import NamedTuple

from daq.errors import InputError

_SEAL = re.compile(rb"calbench certificate ([A-Za-z0-9_-]+) (signed|unsigned) seal ([0-9]{10} [0-9a-f]{64})")
_BLANK = f"{0:010} {0:064}"
_SIGNATURE = re.compile(rb"/ByteRange\s*\[|http://www\.w3\.org/2000/09/xmldsig#")


class Seal(NamedTuple):
    number: str
    signed: bool
    length: int
    """Of the part that it covers. A PDF's signature comes after that."""
    intact: bool


def blank_seal(number: str, signed: bool) -> str:
    return f"calbench certificate {number} {'signed' if signed else 'unsigned'} seal {_BLANK}"


def _imprint(blank: bytes) -> bytes:
    return f"{len(blank):010} {sha256(blank).hexdigest()}".encode()


def sealed(content: bytes) -> bytes:
    """With the file's length and digest in the place of each blank seal."""
    if (blank := f" seal {_BLANK}".encode()) not in content:
        raise InputError("the template sets the document's keywords, which hold the seal; leave them unset")
    return content.replace(blank, b" seal " + _imprint(content))


def sealed_xml(content: bytes, number: str, signed: bool) -> bytes:
    """In a comment after the root, where a signature ignores it."""
    return sealed(content.rstrip() + f"\n<!-- {blank_seal(number, signed)} -->\n".encode())


def read_seal(content: bytes) -> Seal | None:
    if not (found := _SEAL.search(content)):
        return None
    length = int(found[3][:10])
    covered = content[:length]
    blank = covered.replace(found[3], _BLANK.encode())
    return Seal(found[1].decode(), found[2] == b"signed", length, _imprint(blank) == found[3])


def is_issued_or_signed(content: bytes) -> bool:
    return bool(_SEAL.search(content) or _SIGNATURE.search(content))
