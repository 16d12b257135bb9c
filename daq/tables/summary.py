"""Tells the rows that sum up a table from its readings."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

from daq.tables.cells import Row, kind_of
from daq.tables.numbers import CellError, is_number, plain_numbers

_Words: TypeAlias = tuple[tuple[int, str], ...]

_LONGEST_FOOT = 20
_REST = r"(?![^\W\d_]).*"
_STATISTIC = re.compile(
    r"(?:(?:arithmetic|sample|experimental|overall|grand|rel(?:ative|\.)?)[ _]?)?"
    r"(?:mean|average|avg|median|st(?:andar)?d?[. _-]*(?:dev(?:iation)?[ps]?|err(?:or)?|unc(?:ertainty)?)|variance"
    r"|summary|statistics|mittel(?:wert)?|durchschnitt|standardabweichung|st(?:d|abw)\.?(?:abw)?|moyenne|[ée]cart.?type"
    r"|promedio|m[ée]dia|desviaci[óo]n|desvio|deviazione|gemiddelde|среднее|x̄"
    r"|평균값?|표준 ?편차|표준 ?불확도|분산|중앙값"
    rf"|平均[値值]?|標準偏差|标准偏?差){_REST}",
    re.IGNORECASE | re.DOTALL,
)
# These may as well name a load or a person: S for the standard, Max for a balance's capacity.
_PERHAPS_STATISTIC = re.compile(
    r"(?:s|u|n|σ|s\.?d|std|sem|rsd|cv|var|sigma|min(?:imum)?|max(?:imum)?|range|diff|s[. _]?rel|count|sum(?:me)?"
    r"|(?:sub|grand )?totals?"
    r"|uncertainty|합계|최[대소]값?|개수|合計)\.?(?:\s*[(\[=:%/].*)?",
    re.IGNORECASE,
)
_kind_of = lru_cache(maxsize=1024)(kind_of)


def _words(row: Row) -> _Words:
    return tuple(
        [(i, cell) for i, cell in row.places if not cell.lstrip("+-")[:1].isdigit() and _kind_of(cell) == "word"]
    )


def _is_statistic(word: str) -> bool:
    return bool(_STATISTIC.fullmatch(word)) and not re.match(r"std(?![. _-]*(?:dev|err|unc|abw))", word, re.IGNORECASE)


def names_a_statistic(word: str) -> bool:
    """For a word that stands where a reading has its running number or its time."""
    return word == "x" or bool(_PERHAPS_STATISTIC.fullmatch(word))


def summary_rows(rows: Sequence[Row], keep: Collection[int]) -> set[int]:
    """The numbers of the rows that are labelled as statistics, and of the remarks under the table."""
    shared: dict[_Words, _Words] = {}  # most rows of a long log have the same words
    words = {row.number: shared.setdefault(own, own) for row in rows if (own := _words(row))}
    if not words:
        return set()
    count = Counter(word for own in words.values() for word in own)
    statistics = {word for word in count if _is_statistic(word[1])} - set(words.get(rows[0].number, ()))
    labelled = {
        row.number
        for row in (rows if statistics else ())
        if any(w in statistics and _labels(row, w[0], rows[0]) for w in words.get(row.number, ()))
    }
    found = set(labelled)
    for row, below, further in zip(rows, rows[1:], [*rows[2:], None], strict=False) if labelled else ():
        alone = row.number in labelled and not re.search(r"\d", "".join(row.cells))
        if alone and (further is None or further.number in words) and below.number not in words:
            found.add(below.number)  # the figure stands under its label

    def may_be_foot(row: Row) -> bool:
        own = words.get(row.number, ())
        return (
            row.number in found or row.is_rule or any(count[w] == 1 or _PERHAPS_STATISTIC.fullmatch(w[1]) for w in own)
        )

    end = len(rows)
    while end > max(1, len(rows) - _LONGEST_FOOT) and may_be_foot(rows[end - 1]):
        end -= 1
    below_summary = False
    for above, row in zip(rows[end - 1 :], rows[end:], strict=False):
        own = words.get(row.number, ())
        is_new = any(count[word] == 1 for word in own)
        is_numbered_item = any(word[-1].isdigit() and kind_of(rows[0].cell(column)) == "word" for column, word in own)
        below_summary = below_summary or row.number in labelled
        apart = row.number > above.number + 1
        if own and kind_of(rows[0].cell(own[0][0])) in ("number", "time") and own[0][0] == 0:
            below_summary = below_summary or names_a_statistic(own[0][1])
        if row.is_rule or (below_summary and not is_numbered_item) or (is_new and _is_foot(row, rows[0], apart)):
            found.add(row.number)
    return found - set(keep)


def _labels(row: Row, column: int, first: Row) -> bool:
    """A remark such as `mean of two` to the right of a complete reading does not make it a summary."""
    before = [kind_of(cell) for cell in row.cells[:column]]
    is_remark = len(row.cells[column].split()) > 2 and "number" in before
    return not (is_remark and before == [kind_of(first.cell(i)) for i in range(column)])


def _is_foot(row: Row, first: Row, apart: bool) -> bool:
    words = _words(row)
    for column, word in words:
        usual = kind_of(first.cell(column))
        if _PERHAPS_STATISTIC.fullmatch(word):
            gaps = len(row.filled) < len(first.filled)
            if usual in ("number", "time") or (usual == "" and column == 0) or apart or gaps or "tot" in word.lower():
                return True
    if not words or words[0][1] != row.filled[0]:
        return False
    heads_names = kind_of(first.cell(words[0][0])) == "word"
    is_sentence = " " in words[0][1] and not re.search(r"\d[.,]\d", words[0][1])  # "about 1.5" is a spoilt reading
    is_prose = len(row.filled) == 1 and (apart or is_sentence or (len(first.filled) > 1 and not heads_names))
    return is_prose or words[0][1].endswith(":") or (apart and not row.has_values)


def _agrees(text: str, statistic: float) -> bool:
    """Whether `text` is the statistic, rounded to the digits that it shows."""
    half_digit = 10.0 ** min(_last_place(text), 300) / 2
    return abs(float(text) - statistic) <= half_digit * 1.001 + 1e-9 * abs(statistic) * (
        half_digit < 1e-11 * abs(statistic)
    )


def _last_place(text: str) -> int:
    return int(Decimal(text).as_tuple().exponent)


def unlabelled_summary(numbers: Sequence[str], rows: Sequence[int]) -> tuple[int, str, bool] | None:
    """Where the last numbers of a column are statistics of the rest: the first one's index, what they equal,
    and whether they also differ from readings in their place, size or digits."""
    values = [float(number) for number in numbers]
    for start in range(len(values) - 1, max(len(values) - 6, 2), -1):
        above, foot = values[:start], numbers[start:]
        low, high = min(above), max(above)
        if low == high or max(high, -low) > 1e150:
            continue
        mean = math.fsum(above) / start
        if not any(_agrees(text, mean) for text in foot[:2]):
            continue
        s = math.sqrt(math.fsum((value - mean) ** 2 for value in above) / (start - 1))
        spreads = (s, s * math.sqrt(1 - 1 / start), s / math.sqrt(start))
        is_spread = [any(_agrees(text, spread) for spread in spreads) for text in foot]
        others = (mean, low, high, high - low, start, s * s)
        if not all(spread or any(_agrees(t, x) for x in others) for t, spread in zip(foot, is_spread, strict=True)):
            continue
        finest = min(map(_last_place, numbers[max(0, start - 1000) : start]))
        apart = rows[start] - rows[start - 1] > 1 and rows[start - 1] - rows[0] == start - 1
        if len(foot) == 1:
            return start, "the mean", apart or _last_place(foot[0]) < finest - 1
        if any(is_spread):
            unlike = any(_last_place(text) < finest or not low <= float(text) <= high for text in foot)
            return start, "the mean and standard deviation", apart or unlike
    return None


def is_counted(body: Sequence[Row], start: int, index: int) -> bool:
    """Whether another cell of the row, such as a time or a running number, marks it as a reading."""
    for other, cell in body[start].places:
        if other == index:
            continue
        if kind_of(cell) == "time" or (kind_of(cell) == "word" and cell == body[start - 1].cell(other)):
            return True
        if all(is_number(row.cell(other)) for row in body[-10:]):
            try:
                numbers = plain_numbers([row.cell(other) for row in body], None, tuple, True, lambda _: None)
            except CellError:
                continue
            if unlabelled_summary(numbers[0], [row.number for row in body]) is None:
                return True
    return False
