"""A self-test in words, for the terminal and the PDF alike."""

import json
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from daq.selftest import Outcome, Selftest
from daq.selftest.example import Figure, last_place

COLUMNS = ("figure", "unit", "published", "ours", "tolerance", "verdict")


def _ours(figure: Figure) -> str:
    """In the published figure's notation, with a digit more, or as many as its tolerance needs."""
    if figure["ours"] is None:
        return "–"
    place = min(last_place(figure["published"]) - 1, Decimal(repr(figure["tolerance"])).adjusted())
    power = figure["published"].partition("e")[2]
    shift = int(power or 0)
    return f"{Decimal(repr(figure['ours'])).scaleb(-shift):.{max(shift - place, 0)}f}{power and f'e{power}'}"


def _tolerance(figure: Figure) -> str:
    exact = Decimal(repr(figure["tolerance"])).normalize()
    return f"{exact:f}" if exact.adjusted() >= -5 else f"{exact:e}"


def rows(outcome: Outcome) -> list[list[str]]:
    return [
        [f["name"], f["unit"], f["published"], _ours(f), _tolerance(f), "agrees" if f["agrees"] else "DISAGREES"]
        for f in outcome["figures"]
    ]


def verdict(found: Selftest) -> str:
    examples = found["examples"]
    if failed := [outcome["title"] for outcome in examples if not outcome["passed"]]:
        return f"FAILED in {len(failed)} of {len(examples)} examples: {'; '.join(failed)}."
    return (
        f"Passed: all {sum(len(outcome['figures']) for outcome in examples)} figures of {len(examples)} examples agree."
    )


def omissions(found: Selftest) -> list[str]:
    """These go beside the verdict, which would otherwise seem to cover each example whole."""
    return [f"Left out of “{each['title']}”: {each['left_out']}." for each in found["examples"] if each["left_out"]]


def write_pdf(found: Selftest) -> bytes:
    import typst

    from daq.reports.fonts import BUNDLED, FALLBACK

    when = datetime.fromisoformat(found["utc"])
    data = {
        **found,
        "examples": [{**outcome, "rows": rows(outcome)} for outcome in found["examples"]],
        "columns": COLUMNS,
        "verdict": verdict(found),
        "omissions": omissions(found),
        "when": f"{when:%Y-%m-%d %H:%M} UTC",
        "fonts": ["Libertinus Serif", FALLBACK],
    }
    inputs = {"selftest": json.dumps(data)}
    template = Path(__file__).with_name("selftest.typ")
    # System fonts may serve for a computer's name or a path. Not PDF/A, which refuses a letter that no font has.
    return bytes(typst.compile(template, font_paths=[BUNDLED], sys_inputs=inputs, timestamp=int(when.timestamp())))
