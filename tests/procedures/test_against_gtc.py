import json

import GTC
import pytest

from tests.evaluation.schemas import validator
from tests.gtc_inputs import GtcInputs
from tests.support import CONFIGS, simulated


@pytest.mark.parametrize("plan", sorted(path.stem for path in CONFIGS.glob("plans/*.toml")))
def test_each_example_fits_the_schema_and_gtc_makes_the_same_of_its_model(tmp_path, plan):
    evaluation = simulated(plan, tmp_path / "s").run()
    validator("result").validate(json.loads(json.dumps(evaluation.document())))
    results = evaluation.document()["results"]
    outputs = evaluation.evaluator.model(GtcInputs())
    assert list(outputs) == list(results) != []
    for name, (number, _, _) in outputs.items():
        ours = results[name]
        assert ours["value"] == pytest.approx(GTC.value(number), rel=1e-14)
        assert ours["u"] == pytest.approx(GTC.uncertainty(number), rel=1e-9, abs=0)
        assert 1 / (ours["dof"] or float("inf")) == pytest.approx(1 / GTC.dof(number), rel=1e-8, abs=1e-14)
