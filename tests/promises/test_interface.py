"""A program written against a release keeps working. `interface.json` lists what the release offered."""

import inspect
import json
import re
import shutil
import typing
from pkgutil import resolve_name

import pytest
import typer.main
from pydantic import BaseModel

import daq
from daq.cli import app
from daq.config.bench import Bench
from daq.evaluation.registry import find_procedure
from daq.mqtt.messages import DELIVERY
from drivers.registry import driver_class
from tests.support import ROOT, holds_truth
from tests.web.support import served

RELEASE = ROOT / "tests/fixtures/release-ce9a594"
OFFERED = json.loads((RELEASE / "interface.json").read_text(encoding="utf-8"))


def test_commands_keep_their_flags_and_need_no_more():
    commands = typer.main.get_command(app).commands
    for name, words in OFFERED["commands"].items():
        options = [p for p in commands[name].params if p.param_type_name == "option"]
        arguments = [p for p in commands[name].params if p.param_type_name == "argument"]
        flags = {word for word in words.split() if word.startswith("-")}
        count = len(words.split()) - len(flags)
        assert flags <= {flag for option in options for flag in option.opts}, name
        assert len(arguments) >= count, name
        assert not [p.name for p in (*arguments[count:], *options) if p.required and not flags & set(p.opts)], name


@pytest.mark.parametrize("name", OFFERED["names"])
def test_an_offered_name_takes_the_same_arguments(name):
    """In the list, * marks an argument given only by keyword, and ? one that may be left out."""
    offered, then = resolve_name(name), OFFERED["names"][name].split()
    if not then:
        return
    now = inspect.signature(offered)
    by_place = [word.rstrip("?") for word in then if not word.startswith("*")]
    assert list(now.parameters)[: len(by_place)] == by_place
    now.bind(**{word.strip("*?"): None for word in then})
    now.bind(**{word.strip("*"): None for word in then if not word.endswith("?")})


def test_routes_and_topics_stay(tmp_path):
    with served(tmp_path) as api:
        paths = api.get("openapi.json")["paths"]
    routes = {f"{method.upper()} {re.sub('{.*?}', '{}', path)}" for path in paths for method in paths[path]}
    assert {re.sub("{.*?}", "{}", route) for route in OFFERED["routes"]} <= routes
    assert {topic: list(DELIVERY[topic]) for topic in OFFERED["topics"]} == OFFERED["topics"]


def keys_of(model, above=""):
    for key, field in model.model_fields.items():
        yield above + key
        kinds = [field.annotation]
        while kinds:
            kind = kinds.pop()
            kinds += typing.get_args(kind)
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from keys_of(kind, f"{above}{key}.")


@pytest.mark.parametrize("table", OFFERED["keys"])
def test_config_keys_stay(table):
    name, _, kind = table.partition(" ")
    owner = (
        Bench if not kind else driver_class(name).Settings if kind == "driver" else getattr(find_procedure(name), kind)
    )
    assert set(OFFERED["keys"][table].split()) <= set(keys_of(owner))


@pytest.mark.parametrize("plan", sorted(RELEASE.glob("configs/plans/*.toml")), ids=lambda path: path.stem)
def test_the_release_s_plans_run(plan, tmp_path):
    document = daq.run(plan, simulate=True, seed=1, session=tmp_path / "s")
    assert holds_truth(document, next(iter(document["truth"])))


@pytest.mark.parametrize("plan", sorted(RELEASE.glob("configs/published/*.toml")), ids=lambda path: path.stem)
def test_the_release_s_tables_import(plan, tmp_path):
    then = json.loads((RELEASE / "documents.json").read_text(encoding="utf-8"))[f"{plan.stem}-imported"]["results"]
    name, result = next(iter(daq.import_table(plan, plan.with_suffix(".csv"), session=tmp_path)["results"].items()))
    assert abs(result["value"] - then[name]["value"]) < then[name]["u"]


def test_a_package_written_against_the_release_works(tmp_path, install):
    install(shutil.copytree(RELEASE / "acme", tmp_path / "acme"))
    document = daq.run(tmp_path / "acme/plan.toml", simulate=True, seed=1, session=tmp_path / "s")
    result = document["results"]["temperature"]
    assert [line["name"] for line in result["budget"]] == ["readings", "calibration"]
    assert result["U"] == pytest.approx(0.0196, abs=5e-4)
    assert daq.replay(tmp_path / "s") == document
    assert daq.verify(tmp_path / "s")["passed"]
    for format in ("pdf", "dcc", "csv", "xlsx"):
        assert daq.report(tmp_path / "s", format, tmp_path)["output"]
