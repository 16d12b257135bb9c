"""The register's numbers and chain, with small files in the place of certificates."""

import multiprocessing
import os
import shutil
from pathlib import Path

import pytest

import daq
from daq.errors import InputError, MeasurementError
from daq.reports.register import Damaged, Particular, certificates, opened
from daq.reports.saving import save

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="a spawned process would cost seconds")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


def enter(folder, times=1):
    for _ in range(times):
        with opened(folder) as register:
            number = register.next_number("M-")
            blank = dict.fromkeys(Particular.__annotations__, "")
            blank |= {"simulated": False, "objections": [], "details": {}, "laboratory": {}, "stated": {}}
            register.add("M-", blank | {"number": number}, {f"{number}{end}": b"text" for end in (".pdf", ".xml")})


def numbers(folder):
    return [entry["number"] for entry in daq.verify(folder)["certificates"]]


def together(*works):
    processes = [multiprocessing.get_context("fork").Process(target=work) for work in works]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


@forking
def test_processes_at_once_share_no_number_and_skip_none(tmp_path):
    assert together(*[lambda: enter(tmp_path / "new", 4)] * 3) == [0, 0, 0]
    assert numbers(tmp_path / "new") == [f"M-{n:04}" for n in range(1, 13)]


@forking
@pytest.mark.parametrize("earlier", [0, 1])
def test_a_kill_at_any_write_leaves_a_whole_certificate_or_none(tmp_path, earlier):
    def killed(folder, at):
        calls = iter(range(100))
        os.fsync = lambda _: os.kill(os.getpid(), 9) if next(calls) == at else None
        enter(folder)

    counts = []
    for at in range(8):
        enter(folder := tmp_path / str(at), earlier)
        assert together(lambda folder=folder, at=at: killed(folder, at)) == [-9 if at < 7 else 0]
        counts.append(len(certificates(folder)) - earlier)
        enter(folder)
        assert numbers(folder) == [f"M-{n + 1:04}" for n in range(earlier + counts[-1] + 1)]
    assert counts == [0, 0, 0, 0, 0, 1, 1, 1]


def test_a_changed_or_appended_byte_of_any_file_is_caught(tmp_path):
    enter(tmp_path, 2)
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != ".lock"]
    assert len(files) == 7
    for path in files:
        content = path.read_bytes()
        flipped = [content[:i] + bytes([content[i] ^ 1]) + content[i + 1 :] for i in range(0, len(content), 23)]
        for changed in (*flipped, content + b"\n"):
            path.write_bytes(changed)
            with pytest.raises(MeasurementError, match=f"{path.name} was changed"):
                daq.verify(tmp_path)
        path.write_bytes(content)
    assert len(numbers(tmp_path)) == 2


@pytest.mark.parametrize("gone", ["M-0001", "M-0003", "M-0003/entry.json", "register.json"])
def test_what_was_removed_is_missed_and_its_number_is_not_given_again(tmp_path, gone):
    enter(tmp_path, 3)
    (Path.unlink if "." in gone else shutil.rmtree)(tmp_path / gone)
    with pytest.raises(MeasurementError, match=r"removed|missing"):
        daq.verify(tmp_path)
    with pytest.raises(Damaged):
        enter(tmp_path)


def test_a_digest_kept_elsewhere_catches_a_register_that_was_put_back(tmp_path):
    enter(tmp_path / "now")
    shutil.copytree(tmp_path / "now", tmp_path / "backup")
    enter(tmp_path / "now")
    digest = daq.verify(tmp_path / "now")["digest"]
    assert daq.verify(tmp_path / "now", digest=digest)["passed"]
    with pytest.raises(MeasurementError, match="rewritten or cut"):
        daq.verify(tmp_path / "backup", digest=digest)


def test_a_full_disk_uses_no_number(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    enter(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="no number was used"):
        patch.setattr(Path, "rename", full)
        enter(tmp_path)
    enter(tmp_path)
    assert numbers(tmp_path) == ["M-0001", "M-0002"]


def test_no_report_is_written_into_a_register(tmp_path):
    enter(tmp_path)
    for name in ("M-0001/M-0001.pdf", "M-0001/new.pdf", "register.json"):
        with pytest.raises(InputError, match="part of a register"):
            save(tmp_path / name, b"report")
