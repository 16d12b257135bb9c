"""What falls due on all the benches of a folder, and how each standard has drifted."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from statistics import fmean, linear_regression
from typing import TypedDict

from scipy.special import stdtrit

from daq.archive.history import item_history
from daq.config.bench import Weight
from daq.daemon.folder import Folder
from daq.daemon.saving import earlier_versions
from daq.daemon.shelf import Shelf
from daq.errors import InputError
from daq.evaluation.setup import load_bench
from daq.metrology.rounding import format_number, format_result
from daq.textfile import parse_toml, read_text

_YEAR = 365.25 * 86400
_SHORTEST_SPAN = 30 * 86400


class Due(TypedDict):
    bench: str
    file: str
    kind: str
    """The bench file's table: weights or instruments."""
    name: str
    certificate: str
    due: str
    days: int | None
    """Until it is due; negative once overdue."""
    values: int
    """How many of this laboratory's sessions have measured it."""
    drift: list[str]


def drift_text(times: Sequence[float], values: Sequence[float], unit: str) -> str:
    """The slope of a straight line by least squares, with its 95 % interval from the scatter about that line."""
    count = len(values)
    if count < 2:
        return ""
    if count == 2 or max(times) - min(times) < _SHORTEST_SPAN:
        return f"{_signed(values[-1] - values[0], unit)} from the first to the last of {count} values"
    years, mean = [(time - fmean(times)) / _YEAR for time in times], fmean(values)
    slope, offset = linear_regression(years, [value - mean for value in values])
    squares = math.fsum((value - mean - offset - slope * year) ** 2 for year, value in zip(years, values, strict=True))
    u = math.sqrt(squares / (count - 2) / math.fsum(year * year for year in years))
    return f"{format_result(slope, float(stdtrit(count - 2, 0.975)) * u, unit)} a year, from {count} values"


def _signed(change: float, unit: str) -> str:
    return f"{'−' if change < 0 else '+'}{format_number(abs(change), unit)}"


def _earlier_weights(folder: Folder, bench: Path) -> Iterator[tuple[str, object]]:
    for path in earlier_versions(folder, bench):
        with suppress(InputError):
            if isinstance(weights := parse_toml(read_text(path), "").get("weights"), dict):
                yield from weights.items()


def _since_last_certificate(now: Weight, earlier: Sequence[object]) -> str:
    """A value that changed under the same certificate was a slip of the pen, and no drift."""
    for table in earlier:
        with suppress(ValueError):
            if isinstance(table, dict) and table.get("certificate", "") not in ("", now.certificate):
                then = Weight.model_validate(table)
                change = now.conventional_mass.value - then.conventional_mass.value
                return f"{_signed(change, 'kg')} since certificate {then.certificate}" if change else ""
    return ""


def falling_due(folder: Folder, shelf: Shelf, today: date, simulated: bool) -> list[Due]:
    """The soonest first. A bench whose file is faulty has a row that says so."""
    rows: list[Due] = []
    sessions = shelf.listing()
    for file, path in folder.benches().items():
        blank = Due(bench=file, file=file, kind="", name="", certificate="", due="", days=None, values=0, drift=[])
        try:
            bench = load_bench(path).bench
        except InputError:
            rows.append(blank)
            continue
        earlier = list(_earlier_weights(folder, path))
        calibrations = {name: instrument.calibration for name, instrument in bench.instruments.items()}
        for kind, certified in (("weights", bench.weights), ("instruments", calibrations)):
            for name, found in certified.items():
                row: Due = {**blank, "bench": bench.name, "kind": kind, "name": name, "drift": []}
                row["certificate"] = found.certificate
                if found.due:
                    row["due"], row["days"] = found.due.isoformat(), (found.due - today).days
                if isinstance(found, Weight):
                    row["drift"].append(_since_last_certificate(found, [t for key, t in earlier if key == name]))
                history = item_history(shelf.folder, name, simulated, known=shelf.known, rows=sessions)
                for series in [found for found in history["series"] if found["simulated"] == simulated][:1]:
                    times = [datetime.fromisoformat(point["date"]).timestamp() for point in series["points"]]
                    row["values"] = len(times)
                    row["drift"].append(drift_text(times, [p["value"] for p in series["points"]], series["unit"]))
                row["drift"] = [text for text in row["drift"] if text]
                if kind == "weights" or found.certificate or found.due:
                    rows.append(row)
    return sorted(rows, key=lambda row: (bool(row["name"]), math.inf if row["days"] is None else row["days"]))
