"""Finds a font for every character, so that no name is printed as boxes."""

import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from matplotlib import font_manager, get_data_path
from matplotlib.ft2font import FT2Font

from daq.errors import InputError

BUNDLED = Path(get_data_path(), "fonts", "ttf")
FALLBACK = "DejaVu Sans"
"""It comes with matplotlib, and has Latin, Greek, Cyrillic and the mathematical signs."""

# By file name: text faces for Korean, Chinese and Japanese, which come before handwriting and display faces.
_PREFERRED = ("nanummyeongjo", "notoserif", "batang", "applemyungjo", "malgun", "notosans", "nanumgothic", "applesd")


def _candidates(folder: str) -> Iterator[str]:
    def rank(path: str) -> tuple[int, int, str]:
        name = Path(path).stem.lower().removesuffix("-regular")
        place = next((i for i, start in enumerate(_PREFERRED) if name.startswith(start)), len(_PREFERRED))
        return place, len(name), path  # a family's regular face has the shortest name

    if folder:
        yield from sorted(font_manager.findSystemFonts([folder]), key=rank)
    yield from sorted((path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower()), key=rank)


def _lacking(font: FT2Font, characters: list[str]) -> list[str]:
    return [character for character in characters if not font.get_char_index(ord(character))]


def _code(character: str) -> str:
    return f"U+{ord(character):04X}"


class Fonts(NamedTuple):
    extra: dict[str, str]
    """The family and file of each font that is needed beyond the fallback."""
    unfound: list[str]
    """Signs that no font has."""

    def coded(self, text: str) -> str:
        return text.translate({ord(sign): f"[{_code(sign)}]" for sign in self.unfound}) if self.unfound else text

    def notices(self) -> list[str]:
        return [
            f"No font here has the sign {_code(sign)} ({unicodedata.name(sign, 'no name')}), so its code is printed."
            for sign in self.unfound
        ]


def find_fonts(text: str, folder: str = "") -> Fonts:
    """From `folder`, or else the system's. A letter that none has is an error, as a name in codes is no name."""
    visible = [c for c in dict.fromkeys(text) if not c.isspace() and unicodedata.category(c) != "Cf"]
    missing = _lacking(FT2Font(str(BUNDLED / "DejaVuSans.ttf")), visible)
    found: dict[str, str] = {}
    for path in _candidates(folder) if missing else ():
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        if font.scalable and len(left := _lacking(font, missing)) < len(missing):
            found[font.family_name], missing = path, left
        if not missing:
            break
    for letter in filter(str.isalpha, missing):
        name = unicodedata.name(letter, "no name")
        example = ", such as Nanum Myeongjo or Noto Serif CJK" if name.startswith(("HANGUL", "CJK")) else ""
        raise InputError(
            f"no font here has the character {letter!r} ({_code(letter)}, {name}); install a font that "
            f"has it{example}, or name a folder with its .ttf or .otf file as `fonts` under [laboratory] or by --fonts"
        )
    return Fonts(found, missing)
