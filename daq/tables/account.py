"""Stage 4: says what was understood of a table, or refuses it once for all its problems."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby, islice

from daq.errors import InputError
from daq.tables.cells import Row, listed
from daq.tables.options import TableOptions

_MOST_CAUSES = 5
_MOST_SPANS = 40


def spans(numbers: Iterable[int]) -> list[str]:
    """Row numbers as --skip-row takes them: 3, 4, 7-12."""
    found: list[str] = []
    for _, pairs in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        found += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else map(str, run)
    return found


def rows_named(numbers: Iterable[int]) -> str:
    rows = set(numbers)
    parts = spans(rows)
    if len(parts) > _MOST_SPANS:
        return f"{len(rows)} rows: {', '.join(parts[:_MOST_SPANS])} and more, down to row {max(rows)}"
    return f"row{'s' * (len(rows) > 1)} {', '.join(parts)}"


class Problem(Exception):
    """One reason to refuse. `option` cures it, and reading goes on `assuming` it, to find the other reasons."""

    def __init__(self, cause: str, cure: str = "", option: str = "", assuming: TableOptions | None = None) -> None:
        super().__init__(f"{cause}; {cure}" if cure else cause)
        self.cause, self.option, self.assuming = cause, option, assuming
        self.rows: list[int] = []
        self.unskipped = str(self)
        """The message where leaving its rows out is no cure."""
        self.may_skip = True


class RowProblem(Problem):
    """Rows that must be corrected or skipped, with the cause for each."""

    def __init__(self, causes: Mapping[int, str], column: str = "", cure: str = "correct it") -> None:
        place = f", column {column!r}" if column else ""
        first = [f"row {row}{place}: {cause}" for row, cause in islice(causes.items(), _MOST_CAUSES)]
        more = [f"and {len(causes) - _MOST_CAUSES} more rows"] * (len(causes) > _MOST_CAUSES)
        if len(causes) > 1:
            cure = cure.replace("correct it", "correct them")
        skip = f"leave the row{'s' * (len(causes) > 1)} out with --skip-row {','.join(spans(causes))}"
        super().__init__("; ".join(first + more), f"{cure}, or {skip}")
        self.rows, self.unskipped = list(causes), f"{self.cause}; {cure}"


class NoReadings(RowProblem):
    """Rows that surely hold no reading, with the verdict on each. They are left out where the caller allows it."""

    def __init__(self, verdicts: Mapping[int, str], column: str) -> None:
        super().__init__(verdicts, column)
        self.verdicts = verdicts


class Refusal(InputError):
    def __init__(self, message: str, problem: Problem) -> None:
        super().__init__(message)
        self.problem = problem


@dataclass
class Account:
    """All that is left out, assumed or wrong in one table."""

    name: str
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    header: str = "no header"
    size: int = 0
    """How many rows may still be readings."""
    left_out: dict[str, list[int]] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def without(self, rows: list[Row], numbers: set[int], reason: str, cure: str = "") -> list[Row]:
        if not numbers:
            return rows
        gone = [row for row in rows if row.number in numbers]
        self.size -= len(gone)
        self.left_out.setdefault(reason, []).extend(numbers)
        more = f"; in all, {rows_named(numbers)}" * (len(gone) > 8)
        self.notes.append(f"left out, {reason}{f' ({cure})' * bool(cure)}: {listed(gone)}{more}")
        return [row for row in rows if row.number not in numbers]

    def omissions(self) -> str:
        reasons = [f"{rows_named(rows)} {reason}" for reason, rows in self.left_out.items()]
        return f"left out: {'; '.join(reasons)}" if reasons else "no row left out"

    def understood(self, columns: Iterable[str], count: int) -> str:
        rows = f"{count} row{'s' * (count != 1)} read"
        return f"{self.header}; columns {', '.join(columns)}; {rows}; {self.omissions()}"

    def refusal(self, *more: Problem) -> Refusal:
        """One message for every problem so far."""
        problems = [*self.problems, *more]
        rows = {row for problem in problems if problem.may_skip for row in problem.rows}
        rows = set() if 0 < self.size <= len(rows) else rows
        texts = [str(problem) if rows and problem.may_skip else problem.unskipped for problem in problems]
        if len(problems) == 1:
            joint = ", " if problems[0].cause.startswith(("row ", "column ")) else ": "
            return Refusal(f"{self.name}{joint}{texts[0]}", problems[0])
        options = list(dict.fromkeys(problem.option for problem in problems if problem.option))
        if rows:
            options.append(f"--skip-row {','.join(spans(rows))}")
        lines = [
            f"- {problem.cause if problem.option or not rows.isdisjoint(problem.rows) else text}"
            for problem, text in zip(problems, texts, strict=True)
        ]
        cure = [f"Correct the file, or give: {' '.join(options)}"] * bool(options)
        return Refusal("\n".join([f"{self.name} has {len(problems)} problems:", *lines, *cure]), problems[-1])
