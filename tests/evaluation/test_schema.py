"""`daq schema`: every example fits, and a mistake does not. tests/procedures tries the example plans' results."""

import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

import daq
from daq.evaluation.schema import schema
from tests.evaluation.schemas import validator
from tests.support import CONFIGS, ROOT, strict_json
from tests.support import daq as command

FILES = sorted([*CONFIGS.rglob("*.toml"), *ROOT.glob("tests/fixtures/release-*/configs/**/*.toml")])
TABLES = sorted(CONFIGS.glob("published/*.csv"))


def read(path):
    """As an editor hands TOML to a validator: with dates as text."""
    return json.loads(json.dumps(tomllib.loads(path.read_text(encoding="utf-8")), default=str))


@pytest.mark.parametrize("name", ["result", "plan", "bench"])
def test_each_is_a_json_schema(name):
    Draft202012Validator.check_schema(validator(name).schema)


def test_the_command_prints_a_schema_and_names_the_choices(tmp_path):
    assert strict_json(command("schema", "plan", cwd=tmp_path).stdout) == validator("plan").schema
    with pytest.raises(daq.InputError, match="result, plan, bench"):
        schema("plans")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_every_example_file_fits(path):
    content = read(path)
    validator("plan" if "procedure" in content else "bench").validate(content)


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_the_result_of_every_published_table_fits(path, tmp_path):
    validator("result").validate(daq.import_table(path.with_suffix(".toml"), path, session=tmp_path))


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/fixtures/format-*/*.calbench")), ids=lambda path: path.stem)
def test_the_result_of_every_stored_session_fits(path):
    validator("result").validate(daq.replay(path))


def test_a_result_with_a_wrong_or_missing_key_does_not_fit():
    document = daq.replay(ROOT / "tests/fixtures/format-1/weight.calbench")
    assert validator("result").is_valid(document)
    assert not validator("result").is_valid(document | {"status": "finished"})
    del document["results"]["conventional_mass"]["U"]
    assert not validator("result").is_valid(document)


@pytest.mark.parametrize("mistake", [{"cycels": 6}, {"cycles": "six"}, {"procedure": "weigh"}, {"fills": []}])
def test_a_plan_with_a_mistake_does_not_fit(mistake):
    assert not validator("plan").is_valid(read(CONFIGS / "plans/weight.toml") | mistake)


@pytest.mark.parametrize("mistake", [{"driver": "mt-sic"}, {"adress": "COM3"}, {"nplc": 10}])
def test_an_instrument_with_a_mistake_or_another_drivers_key_does_not_fit(mistake):
    bench = read(CONFIGS / "benches/mass.toml")
    bench["instruments"]["balance"] |= mistake
    assert not validator("bench").is_valid(bench)
