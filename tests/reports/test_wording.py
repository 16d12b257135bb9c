import ast
import re

import pytest

from daq.archive.replaying import replay_session
from daq.config.laboratory import Laboratory
from daq.errors import InputError
from daq.evaluation.registry import find_procedure
from daq.evaluation.words import joined, say
from daq.metrology.conformity import RULES
from daq.reports import render
from daq.reports.certificate import Certificate
from daq.reports.wording import load_wording, shipped
from tests.reports.reading import pdf_pages, schematron_findings, texts, valid_dcc
from tests.support import ROOT


def phrases_in_the_source():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "daq").rglob("*.py"))
    nodes = (node for text in sources if "evaluation.words import" in text for node in ast.walk(ast.parse(text)))
    calls = [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "say"]
    return {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}


def test_both_files_have_every_phrase():
    """Add what this names to daq/reports/wording/en.toml, as itself, and to ko.toml, in Korean."""
    titles = (find_procedure(path.parent.name).title for path in ROOT.glob("daq/procedures/*/__init__.py"))
    english, korean = shipped("en"), shipped("ko")
    assert sorted({*phrases_in_the_source(), *RULES.values(), *titles} - english.keys()) == []
    assert english == {phrase: phrase for phrase in korean}
    assert all(korean.values())


def test_only_our_own_words_are_translated():
    korean = load_wording(Laboratory(language="ko"))
    assert korean(joined([say("Results"), "Results", "{reason}"])) == "교정 결과 Results {reason}"
    assert korean(say("Reason: {reason}", reason="{reason} \\1 Results")) == "사유: {reason} \\1 Results"
    assert korean(say("Unheard of: {what}", what=say("Results"))) == "Unheard of: 교정 결과"


def test_a_laboratory_translates_or_rewords_by_a_file(sessions, tmp_path):
    (file := tmp_path / "de.toml").write_text(
        '"Calibration Certificate" = "Kalibrierschein"\n"Page {page} of {pages}" = "Seite {page} von {pages}"', "utf-8"
    )
    evaluation = replay_session(sessions[0])
    german = Laboratory(language="de", country="DE", wording=str(file))
    last = pdf_pages(render(evaluation, "pdf", laboratory=german))[-1]
    assert re.search(r"Kalibrierschein.*Endofcertificate.*Seite(\d)von\1", last)
    assert load_wording(german.model_copy(update={"language": "ko"}))(say("Results")) == "교정 결과"

    file.write_text('"Reason: {reason}" = "Grund: {grund}"\nResults = 5', "utf-8")
    with pytest.raises(InputError, match=r"(?s)de\.toml.*same names in braces \(\{reason\}\).*'Results'"):
        load_wording(german)
    without = Certificate(evaluation, Laboratory(language="de"), "")
    assert without.wording.language == "en"
    assert "no wording for the language 'de'" in without.notices[0]


def test_the_korean_dcc_has_both_languages_and_passes_the_rules(sessions):
    content = render(replay_session(sessions[0]), "dcc", laboratory=Laboratory(language="ko", country="KR"))
    assert schematron_findings(content) == []
    assert texts(valid_dcc(content), "//dcc:usedMethod/dcc:name/*") == ["Calibration of weights", "분동 교정"]
