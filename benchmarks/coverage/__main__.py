"""Are the 95 % intervals honest? Prints a table of good days and one of bad days."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import report, show
from benchmarks.coverage import bad_days, good_days

Row = tuple[list[object], bool]


def _percent(share: float) -> str:
    return f"{share * 100:.1f} %"


def _good(case: good_days.Case, seeds: range) -> list[Row]:
    misses, rows = good_days.errors(case, seeds), []
    for key in dict.fromkeys(miss.key for miss in misses):
        finding = good_days.judge([miss for miss in misses if miss.key == key])
        inside = finding.least <= finding.covered <= 0.98
        band = f"{'inside' if inside else 'outside'} {finding.least * 100:.1f} to 98 %"
        name = case.name if key == case.result else f"{case.name}: {key}"
        row = [name, finding.sessions, _percent(finding.covered), band, f"{finding.bias:+.1f}"]
        rows.append((row, not inside if case.wrong_U else finding.honest))
    return rows


def _bad(day: bad_days.Day, seeds: range) -> list[Row]:
    now, released = bad_days.rates(day, seeds)
    met = not day.target or day.target.met(now, released)
    shares = map(_percent, (now.covered, now.warned, now.silent, released.silent))
    target = f"{day.target.text}: {'met' if met else 'MISSED'}" if day.target else "–"
    return [([day.name, now.sessions, *shares, f"{now.median_U / released.median_U:.2f}", target], met)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", choices=("good", "bad"), help="one of the two tables")
    parser.add_argument("--only", default="", help="the cases whose name holds this text")
    parser.add_argument("--sessions", type=int, help="in place of each case's own count")
    arguments = parser.parse_args()

    def seeds(index: int, sessions: int) -> range:
        return range(index * 100_000, index * 100_000 + (arguments.sessions or sessions))

    def collected(study: str) -> Iterator[Row]:
        for job in jobs[study]:
            for row, met in job.result():
                print(*row, sep=", ", flush=True)
                yield row, met

    with ProcessPoolExecutor() as pool:
        studies = {"good": (_good, good_days.CASES), "bad": (_bad, bad_days.DAYS)}
        jobs = {
            name: [
                pool.submit(study, case, seeds(index, case.sessions))
                for index, case in enumerate(cases)
                if arguments.only in case.name and arguments.days in (None, name)
            ]
            for name, (study, cases) in studies.items()
        }
        good, bad = list(collected("good")), list(collected("bad"))
    show(("Case", "Sessions", "Covered", "Band", "Bias / its standard error"), [row for row, _ in good])
    columns = ("Case, cycles", "Sessions", "Covered", "Warns", "Silent", "Silent as released", "U / released", "Target")
    report(columns, [row for row, _ in bad], all(met for _, met in (*good, *bad)))


if __name__ == "__main__":
    main()
