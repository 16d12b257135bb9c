import pytest

from daq.errors import InputError
from daq.textfile import MAX_TEXT_BYTES, parse_toml, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_text_saved_by_notepad(tmp_path, encoding):
    path = tmp_path / "plan.toml"
    path.write_bytes('a = "5 µg"\r\nb = "질량"\r\n'.encode(encoding))
    assert read_text(path) == 'a = "5 µg"\nb = "질량"\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'a = 1\nb = "\x81g"', "line 2.*save the file as UTF-8"),
        (b"\0" * 10, "not a text file"),
        (b" " * (MAX_TEXT_BYTES + 1), "limit of 5 MB"),
    ],
    ids=["no code page", "binary", "large"],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "plan.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "plan.toml")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "none.toml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("u = 1,5", "decimal point"),
        ("u = { value = 1,5 }", "decimal point"),
        ("u = [5,107, 4,994]", "decimal commas"),
        (r'path = "C:\Users\lab"', "backslash"),
        (r'bench = "C:\temp\new.toml"', "backslash.*single quotes"),
        (r'bench = "..\bench.toml"', "backslash"),
        (r'logo = "art\new.png"', "backslash"),
        pytest.param("a" + ".a" * 20_000 + " = 1", "more than 16 parts", id="long key"),
        pytest.param("[a" + ' . "a"' * 20_000 + "]", "more than 16 parts", id="long table"),
        ("u = 2.5 mg", "with its unit in quotes"),
        ("u = “a”", "straight quotes"),
        ("a = 2", "twice"),
        ("u = [1", "brackets"),
    ],
)
def test_a_slip_in_toml_gets_its_line_and_a_hint(line, hint):
    with pytest.raises(InputError, match=f"plan.toml, line 2: .*{hint}"):
        parse_toml(f"a = 1\n{line}\n", "plan.toml")


def test_lists_of_whole_numbers_are_left_alone():
    assert parse_toml('a = [1,2,3]\nb = [1, 2]\nc = "= [1,5, 2,5]"', "f") == {
        "a": [1, 2, 3],
        "b": [1, 2],
        "c": "= [1,5, 2,5]",
    }


def test_deep_nesting_is_refused():
    with pytest.raises(InputError, match="too deeply"):
        parse_toml("a = " + "[" * 5000, "plan.toml")


@pytest.mark.parametrize(
    ("item", "encoding"), [("Prüfgewicht 5 µg", "cp1252"), ("표준 분동", "cp949"), ("Эталонная гиря", "cp1251")]
)
def test_a_code_page_is_read_and_named(tmp_path, item, encoding):
    path, notes = tmp_path / "plan.toml", []
    path.write_bytes(f'item = "{item}"\r\n'.encode(encoding))
    assert read_text(path, notes) == f'item = "{item}"\n'
    assert len(notes) == 1 and encoding in notes[0]


def test_a_no_break_space_is_a_space_outside_quotes_alone():
    text = '\u00a0a\u00a0=\u202f2 # it\'s\nb = "1\u00a0kg \\""\u00a0\nc = \x27\x27\x27\n"\u00a0\n\x27\x27\x27\u3000\n'
    assert parse_toml(text, "f") == {"a": 2, "b": '1\u00a0kg "', "c": '"\u00a0\n'}


def test_escapes_that_are_meant_stay():
    text = r"""a = "Q:\r\n"
b = "one\ntwo, see x.pdf"
c = "C:\\temp\\new.toml"
d = 'C:\temp'"""
    assert list(parse_toml(text, "f").values()) == ["Q:\r\n", "one\ntwo, see x.pdf", r"C:\temp\new.toml", r"C:\temp"]
