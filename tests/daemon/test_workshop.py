"""Editing a laboratory's files: nothing is lost, and nothing leads out of its folder."""

import os
import sys
from pathlib import Path

import pytest

from daq.daemon import saving
from daq.daemon.errors import NotNow, Unknown
from daq.daemon.trials import Trials
from daq.daemon.workshop import Refused, Workshop
from daq.errors import InputError
from tests.daemon.support import change, laboratory, running

PNG = b"\x89PNG\r\n\x1a\n"
links = pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege there")


@pytest.fixture
def lab(tmp_path):
    return laboratory(tmp_path)


@pytest.fixture
def daemon(lab):
    with running(lab) as daemon:
        yield daemon


@pytest.fixture
def shop(daemon):
    return Workshop(daemon)


def save(shop, act, kind="benches", name="mass"):
    draft = shop.read(kind, name)
    act(draft["table"])
    return shop.save(kind, name, draft["version"], draft["table"])


def refused(shop, act, *file):
    with pytest.raises(Refused) as refusal:
        save(shop, act, *file)
    return {".".join(map(str, found["place"])): found["text"] for found in refusal.value.problems}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_edit_keeps_comments_line_ends_and_the_version_before(shop, daemon, lab):
    path = lab / "benches" / "mass.toml"
    path.write_bytes(before := path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    save(shop, lambda table: table["weights"]["1 kg check"].update(due="2036-01-31"))
    assert path.read_bytes() == before.replace(b'W-2"\r\ndue = 2035-12-31', b'W-2"\r\ndue = 2036-01-31')
    assert [kept.read_bytes() for kept in saving.earlier_versions(daemon.folder, path)] == [before]
    assert str(daemon.station.file.bench.weights["1 kg check"].due) == "2036-01-31"
    save(shop, lambda table: None)
    assert len(saving.earlier_versions(daemon.folder, path)) == 1


def test_a_change_made_meanwhile_is_never_overwritten(shop, lab):
    draft, path = shop.read("benches", "mass"), lab / "benches" / "mass.toml"
    change(path, "# A mass laboratory", "# Our mass laboratory")
    before = contents(lab)
    with pytest.raises(NotNow, match="changed meanwhile"):
        shop.save("benches", "mass", draft["version"], draft["table"] | {"name": "other"})
    assert contents(lab) == before


def test_a_full_disk_leaves_the_file_as_it_was(shop, lab, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = contents(lab)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"No space left.*as it was"):
        save(shop, lambda table: table.update(name="other"))
    assert contents(lab) == before


def test_all_mistakes_come_at_once_each_at_its_place(shop, lab):
    def spoil(table):
        table["laboratory"]["country"] = "Korea"
        table["instruments"]["balance"]["address"] = "loop://"
        table["weights"]["1 kg check"].update(nominal="1", due="soon")
        table["weights"]["100 g check"]["certificate"] = "bell \x07"

    before = contents(lab)
    assert set(refused(shop, spoil)) == {
        "laboratory.country",
        "instruments.balance.address",
        "weights.1 kg check.nominal",
        "weights.1 kg check.due",
        "weights.100 g check.certificate",
    }
    assert contents(lab) == before


def test_a_faulty_file_is_mended_part_by_part(shop, daemon, lab):
    change(lab / "benches" / "mass.toml", '"500.00031 g"', '"500.00031"')
    change(lab / "benches" / "mass.toml", 'resolution = "2 mg"', 'resolution = "2 m"')
    assert len(shop.read("benches", "mass")["problems"]) == 2
    assert refused(shop, lambda table: table["weights"]["500 g tare"]["conventional_mass"].update(value="5"))
    draft = save(shop, lambda table: table["weights"]["500 g tare"]["conventional_mass"].update(value="500 g"))
    assert [found["place"][0] for found in draft["problems"]] == ["instruments"]
    assert "resolution" in daemon.status()["problem"]


def test_a_new_file_gets_a_safe_name_and_a_plan_never_names_its_own_bench(shop, lab):
    table = shop.read("plans", "weight")["table"] | {"bench": "../../elsewhere.toml"}
    names = [shop.save("plans", None, "", table | {"item": item})["name"] for item in ("../../x", "X", "CON", "분동 1")]
    assert names == ["x", "x-2", "con-1", "분동-1"]
    assert save(shop, lambda found: found.update(bench="/"), "plans", "x")["table"]["bench"] == "../benches/mass.toml"
    shop.remove_plan("x", shop.read("plans", "x")["version"])
    assert not (lab / "plans" / "x.toml").exists() and list((lab / "versions" / "plans").glob("x.*.toml"))
    for name in ("../plans/weight", "../benches/mass", str(lab / "benches" / "mass.toml")):
        for kind in ("benches", "plans"):
            with pytest.raises(Unknown):
                shop.read(kind, name)
    with pytest.raises(Refused, match="another bench has this name"):
        shop.save("benches", None, "", {"name": "mass", "instruments": {}})


def test_only_ports_and_network_addresses_are_taken(shop, daemon, tmp_path):
    target = tmp_path / "outside.txt"
    others = [
        *(f"spy://loop://?file={target}", "loop://", "hwgrep://x", "alt://COM3", "cp2110://x", "rfc2217://127.0.0.1:1"),
        *(
            f"trace://{target}",
            str(target),
            f"/dev/../{target}",
            f"/dev/serial/by-id/../../..{target}",
            "./outside.txt",
        ),
        *(f"ASRL{target}::INSTR", "ASRLloop://::INSTR", f"PRLGX-ASRL::{target}::5::INSTR", r"\\.\C:\outside.txt"),
        "socket://127.0.0.1:1?logging=debug",
    ]
    for address in others:
        for trial in (Trials(daemon).probe, lambda at: Trials(daemon).read({"driver": "mt-sics", "address": at})):
            with pytest.raises(Refused, match="takes only"):
                trial(address)
    found = refused(shop, lambda table: table["instruments"]["balance"].update(address=others[0]))
    assert "takes only" in found["instruments.balance.address"] and not target.exists()
    usual = (
        "COM12",
        "/dev/ttyUSB0",
        "socket://127.0.0.1:1",
        "GPIB0::5::INSTR",
        "ASRL3::INSTR",
        "PRLGX-ASRL::COM3::5::INSTR",
    )
    instruments = {str(at): {"driver": "mt-sics", "address": address} for at, address in enumerate(usual)}
    assert shop.check("benches", None, "", {"name": "new", "instruments": instruments}) == []


def test_what_was_written_by_hand_stays_through_other_edits(shop, lab):
    change(lab / "benches" / "mass.toml", '"COM3"', '"loop://"')
    change(lab / "benches" / "mass.toml", "[laboratory]", '[laboratory]\nlogo = "../../logo.png"')
    assert save(shop, lambda table: table.update(name="other"))["table"]["laboratory"]["logo"] == "../../logo.png"


@links
def test_no_logo_template_or_link_leads_out_of_the_folder(shop, lab, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    (secret := outside / "secret.typ").write_text("secret", encoding="utf-8")
    (lab / "benches" / "link.typ").symlink_to(secret)
    (lab / "benches" / "fonts").mkdir()
    (lab / "benches" / "fonts" / "a.ttf").symlink_to(secret)
    (lab / "benches" / "own.typ").write_text('#read("link.typ")', encoding="utf-8")
    for key in ("logo", "template", "fonts", "wording"):
        for name in (str(secret), "../../outside/secret.typ", "..", "link.typ", "fonts"):
            assert f"laboratory.{key}" in refused(shop, lambda table, to={key: name}: table["laboratory"].update(to))
    for name in ("own.typ", "mass.toml"):
        assert refused(shop, lambda table, name=name: table["laboratory"].update(template=name))
    logo = shop.add_logo("mass", PNG)
    assert save(shop, lambda table: table["laboratory"].update(logo=logo))["table"]["laboratory"]["logo"] == "logo.png"


@links
@pytest.mark.parametrize("linked", ["benches/mass.toml", "benches", "versions"])
def test_nothing_is_written_through_a_link(lab, tmp_path, linked):
    (lab / "versions").mkdir()
    (outside := tmp_path / "outside").mkdir()
    (lab / linked).symlink_to((lab / linked).rename(outside / Path(linked).name))
    before = contents(outside)
    with running(lab) as daemon, pytest.raises(InputError, match="outside the laboratory's folder"):
        save(Workshop(daemon), lambda table: table.update(name="other"))
    assert contents(outside) == before


@pytest.mark.parametrize("content", [b"<svg/>", PNG + bytes(1_000_000)], ids=["svg", "large"])
def test_a_logo_is_a_picture_of_limited_size(shop, content):
    with pytest.raises(InputError, match="PNG or JPEG picture of at most 1 MB"):
        shop.add_logo("mass", content)
