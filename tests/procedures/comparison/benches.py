"""Short plans, and the example benches with other instruments."""

from tests.support import CONFIGS, edited, imported, simulated

SIX = 'points = ["10 Pa", "100 Pa", "1 kPa", "3 kPa", "6 kPa", "10 kPa"]'
FIVE = 'points = ["0 degC", "20 degC", "40 degC", "70 degC", "100 degC"]'
THREE = (SIX, 'points = ["10 Pa", "1 kPa", "10 kPa"]')
UP = ('series = ["up", "down"]', 'series = ["up"]')


def _last_device(plan):
    text = (CONFIGS / "plans" / plan).read_text(encoding="utf-8")
    return text[text.rindex("[[devices]]") :], ""


ONE_GAUGE, ONE_PRT = _last_device("gauge-comparison.toml"), _last_device("prt-comparison.toml")


def gauge_plan(folder, plan=(), bench=()):
    edited(folder, "benches/gauges.toml", *bench)
    return edited(folder, "plans/gauge-comparison.toml", *plan)


def prt_plan(folder, plan=(), bench=()):
    edited(folder, "benches/thermometers.toml", *bench)
    return edited(folder, "plans/prt-comparison.toml", *plan)


def short(folder, plan=(), bench=(), seed=1, trouble=(), **tweaks):
    """A sequencer for one gauge at three points."""
    path = gauge_plan(folder, [ONE_GAUGE, THREE, *plan], bench)
    return simulated(path, folder / "s.daq", seed, trouble=trouble, tweaks=tweaks)


def from_table(folder, plan, *rows):
    (folder / "table.csv").write_text("\n".join(rows), encoding="utf-8")
    return imported(plan, folder / "table.csv", folder / "imported.daq")


def contributions(result):
    return {line["name"]: line["contribution"] for line in result["budget"]}


def failed(document):
    return [(found["name"], found["subject"]) for found in document["diagnostics"] if found["passed"] is False]
