"""The layout that docs/architecture.md describes, beyond the layers that import-linter holds."""

import graphlib
import re

import grimp
import pytest

from tests.support import ROOT

PACKAGES = ("daq", "drivers", "simulators")
PROCEDURES = sorted(path.parent.name for path in ROOT.glob("daq/procedures/*/__init__.py"))
ORDER = ("plan", "observations", "equation", "checks", "steps", "table", "presentation")


@pytest.fixture(scope="module")
def graph():
    """Every import: also those inside functions, and under TYPE_CHECKING."""
    return grimp.build_graph(*PACKAGES, cache_dir=None)


def test_no_module_imports_itself_by_any_way_round(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 300


@pytest.mark.parametrize("name", PROCEDURES)
def test_nothing_imports_a_procedure(graph, name):
    own = {f"daq.procedures.{name}", *graph.find_descendants(f"daq.procedures.{name}")}
    assert {user for module in own for user in graph.find_modules_that_directly_import(module)} <= own


@pytest.mark.parametrize("name", PROCEDURES)
def test_each_file_of_a_procedure_uses_only_those_before_it(graph, name):
    ranks = {f"daq.procedures.{name}.{file}": rank for rank, file in enumerate(ORDER)}
    assert ranks.keys() <= graph.modules
    for module, rank in ranks.items():
        assert [used for used in graph.find_upstream_modules(module) if ranks.get(used, -1) >= rank] == []


def test_untyped_mappings_stay_few():
    sources = (path.read_text(encoding="utf-8") for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    assert sum(len(re.findall(r"(?:dict|Mapping)\[str, Any\]", text)) for text in sources) < 50
