"""Puts calbench's own words into a laboratory's language. A wording file pairs each English phrase with its own."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from daq.config.laboratory import Laboratory
from daq.errors import InputError
from daq.evaluation.words import Words
from daq.textfile import parse_toml, read_text

FOLDER = Path(__file__).parent
_BLANK = re.compile(r"\{(\w+)\}")


def known(text: str) -> Words:
    """For plain text that is calbench's own, such as a result's label: it is translated if the wording has it."""
    if isinstance(text, Words):
        return text
    words = Words(text)
    words.phrase, words.values = text, {}
    return words


@dataclass(frozen=True)
class Wording:
    language: str
    phrases: Mapping[str, str]

    def __call__(self, text: str) -> str:
        if not isinstance(text, Words):
            return text
        values = {name: self(value) for name, value in text.values.items()}
        if own := self.phrases.get(text.phrase):
            return _BLANK.sub(lambda blank: values.get(blank[1], blank[0]), own)
        return text.phrase.format_map(values) if values else str(text)


ENGLISH = Wording("en", {})


def _checked(table: Mapping[str, object], name: str) -> dict[str, str]:
    """A translation that lost a blank would lose a number or a name."""
    problems = []
    for phrase, own in table.items():
        if not isinstance(own, str):
            problems.append(f"{phrase!r}: put both the English phrase and your own in quotes")
        elif own and (blanks := set(_BLANK.findall(phrase))) != set(_BLANK.findall(own)):
            wanted = ", ".join(f"{{{blank}}}" for blank in sorted(blanks)) or "none"
            problems.append(f"{phrase!r}: your words must have the same names in braces ({wanted})")
    if problems:
        raise InputError("\n  ".join([f"{name}: the wording cannot be used:", *problems]))
    return {phrase: str(own) for phrase, own in table.items()}


@cache
def shipped(language: str) -> dict[str, str]:
    path = FOLDER / f"{language}.toml"
    return _checked(tomllib.loads(path.read_text(encoding="utf-8")), path.name) if path.is_file() else {}


def load_wording(laboratory: Laboratory) -> Wording:
    """The laboratory's file over ours. It is English where neither has the laboratory's language."""
    phrases = shipped(laboratory.language)
    if path := laboratory.wording:
        if not Path(path).is_file():
            raise InputError(
                f"{path}: the laboratory's wording is not there; restore it, "
                "or give daq report --wording with its new place, or --wording none"
            )
        own = _checked(parse_toml(read_text(path), path), path)
        phrases = phrases | {phrase: words for phrase, words in own.items() if words}
    return Wording(laboratory.language, phrases) if phrases else ENGLISH
