"""An edit changes what was asked, and nothing else."""

import copy
import difflib
import tomllib
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.daemon.rewriting import plain, rewritten
from daq.textfile import parse_toml, plain_lines
from tests.support import CONFIGS

EXAMPLES = sorted([*CONFIGS.glob("benches/*.toml"), *CONFIGS.glob("plans/*.toml")])
BENCH = """\
# Our bench.
name = "mass"  # keep it short

# The old balance.
[instruments.old]
driver = "mt-sics" # on loan
address = "COM3"

# Standards, from the safe.
[weights."1 kg"]
nominal = "1 kg"
# From the 2024 certificate.
mass = { value = "1 kg", U = "1 mg", k = 2 } # checked twice

[weights.second]
nominal = "2 kg"

# First fill.
[[fills]]
gas = "O2" # pure

# Second fill.
[[fills]]
gas = "N2"
# The end.
"""


def edit(text, act):
    old = tomllib.loads(text)
    new = copy.deepcopy(old)
    act(new)
    found = rewritten(text, old, new)
    assert parse_toml(plain_lines(found), "file") == new
    return found


def difference(text, act):
    lines = difflib.ndiff(text.splitlines(), edit(text, act).splitlines())
    return [line for line in lines if line[0] in "+-" and line[1:].strip()]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_a_table_that_comes_back_from_a_form_unchanged_leaves_the_text_alone(path):
    text = path.read_text(encoding="utf-8")
    assert rewritten(text, tomllib.loads(text), plain(tomllib.loads(text))) == text


def test_one_value_changes_one_line_and_keeps_its_comment():
    assert difference(BENCH, lambda new: new["weights"]["1 kg"]["mass"].update(U="2 mg")) == [
        '- mass = { value = "1 kg", U = "1 mg", k = 2 } # checked twice',
        '+ mass = { value = "1 kg", U = "2 mg", k = 2 } # checked twice',
    ]
    assert "dof = 9 } # checked twice" in edit(BENCH, lambda new: new["weights"]["1 kg"]["mass"].update(dof=9))


def test_a_removed_table_takes_its_own_comments_and_not_the_next_ones():
    assert difference(BENCH, lambda new: new["fills"].pop(0)) == [
        "- # First fill.",
        "- [[fills]]",
        '- gas = "O2" # pure',
    ]
    found = edit(BENCH, lambda new: new.update(instruments={"new": {"driver": "manual"}, "more": {"driver": "x"}}))
    assert '# Standards, from the safe.\n[weights."1 kg"]' in found
    assert "# Standards, from the safe." in edit(BENCH, lambda new: new["instruments"].clear())


def test_a_renamed_table_keeps_its_place_and_its_comments():
    def rename(new):
        new["weights"] = {"E2 kg": new["weights"]["1 kg"], "second": new["weights"]["second"]}

    assert difference(BENCH, rename) == ['- [weights."1 kg"]', '+ [weights."E2 kg"]']


def test_new_entries_are_laid_out_as_people_write_them():
    def add(new):
        new["instruments"]["old"]["timeout"] = "5 s"
        new["weights"]["3"] = {"mass": {"value": "3 kg", "u": "1 mg"}, "due": date(2031, 1, 2)}

    found = edit(BENCH, add)
    assert 'address = "COM3"\ntimeout = "5 s"\n\n# Standards' in found
    assert '\n\n[weights.3]\nmass = { value = "3 kg", u = "1 mg" }\ndue = 2031-01-02\n\n# First fill.' in found


def test_a_table_is_added_under_dotted_keys_in_place():
    text = "[a]\nb.c = 1 # one\nb.d = 2\n"
    assert difference(text, lambda new: new["a"]["b"].update(e={"f": 3})) == ["+ b.e = { f = 3 }"]


TEXTS = st.text("a \"'\\#=[]{}.,\n\t\u2028\x85\ufeff\u00a0µ분🧪", max_size=12) | st.just(
    'x"\n[evil]\naddress = "spy://'
)


@given(key=TEXTS, text=TEXTS)
def test_users_text_stays_text(key, text):
    def add(new):
        new["name"], new["fills"][0]["gas"] = text, text
        new["weights"][key] = {"note": text, "list": [text], "inline": {"u": 1, key: text}}

    assert "# checked twice" in edit(BENCH, add)


def _tables(value):
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _tables(part)
    if isinstance(value, dict | list) and value:
        yield value


@settings(max_examples=40)
@given(path=st.sampled_from(EXAMPLES), random=st.randoms(use_true_random=False))
def test_any_edit_of_an_example_is_made_and_keeps_the_opening_comment(path, random):
    text = path.read_text(encoding="utf-8")
    old = tomllib.loads(text)
    new = copy.deepcopy(old)
    for _ in range(3):
        table = random.choice(list(_tables(new)))
        key = random.choice(list(table) if isinstance(table, dict) else range(len(table)))
        if random.random() < 0.4:
            del table[key]
        elif isinstance(table, list):
            table.insert(key, copy.deepcopy(table[-1]))
        else:
            table[random.choice([key, "other"])] = random.choice(["x", {"a": {"b": 1}}, [{"c": 2}], {"u": 1}])
    found = rewritten(text, old, new)
    assert tomllib.loads(found) == new and found.startswith(text.partition("\n")[0])


def test_a_layout_that_cannot_be_edited_in_place_keeps_its_comments():
    text = "a\u00a0= 1 # one\n# two\nb = '# no comment'\n"
    assert rewritten(text, parse_toml(text, ""), {"a": 2}) == "# one\n# two\na = 2\n"
