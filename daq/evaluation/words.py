"""Text that a certificate can put into another language. A plain `str` is somebody's own, and is never translated."""

from collections.abc import Iterable, Mapping


class Words(str):
    """The English text, which remembers the phrase and the values that it was made from."""

    phrase: str
    values: Mapping[str, str]


class Caution(str):
    """A warning that limits the result, so that the certificate carries its `words`. Others go to the record alone."""

    words: str
    advice: str


def caution(words: str, advice: str = "") -> Caution:
    """The advice is for the operator, and not for the customer."""
    warning = Caution(f"{words} {advice}".strip())
    warning.words, warning.advice = words, advice
    return warning


def say(phrase: str, /, **values: object) -> Words:
    """Such as `say("Compared with {reference}.", reference=name)`. The phrase is a literal: it is the key in a
    wording file. Format numbers beforehand. A value may itself be `Words`; `+`, `join` and f-strings make plain text.
    """
    texts = {name: value if isinstance(value, str) else str(value) for name, value in values.items()}
    words = Words(phrase.format_map(texts))
    words.phrase, words.values = phrase, texts
    return words


def joined(parts: Iterable[str], between: str = " ") -> Words:
    """Like `between.join(parts)`, keeping each part translatable. Empty parts are left out."""
    values = {f"part{number}": part for number, part in enumerate(parts) if part}
    return say(between.join(f"{{{name}}}" for name in values), **values)
