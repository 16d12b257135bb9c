"""Follows docs/extending.md: its code blocks become an outside package."""

import re
import tomllib

import pytest

import daq as package
from tests.support import CONFIGS, ROOT, daq, daq_json, imported


def test_the_guides_package_runs_replays_verifies_and_reports(tmp_path):
    guide = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    for name, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", guide, re.DOTALL):
        with (tmp_path / name).open("a", encoding="utf-8") as file:
            file.write(code)
    groups = tomllib.loads((tmp_path / "pyproject.toml").read_text(encoding="utf-8"))["project"]["entry-points"]
    installed = tmp_path / "acme-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: acme\nVersion: 1.0\n", encoding="utf-8")
    lines = (f"[{group}]\n{name} = {target}\n" for group, found in groups.items() for name, target in found.items())
    (installed / "entry_points.txt").write_text("".join(lines), encoding="utf-8")

    document = daq_json("run", "plan.toml", "--simulate", "--seed", 1, "--session", "s", cwd=tmp_path)
    result = document["results"]["temperature"]
    assert 292.5 < result["value"] < 294
    assert [line["name"] for line in result["budget"]] == ["readings", "calibration"]
    assert result["U"] == pytest.approx(0.0196, abs=5e-4)
    assert daq_json("replay", "s", cwd=tmp_path) == document
    daq("verify", "s", cwd=tmp_path)
    daq("report", "s", "--format", "pdf", "--output", "s.pdf", cwd=tmp_path)
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


def test_every_offered_name_is_there(tmp_path):
    assert all(callable(getattr(package, name)) for name in package.__all__)
    published = CONFIGS / "published/cylinder-weighings"
    document = imported(published.with_suffix(".toml"), published.with_suffix(".csv"), tmp_path / "s")
    assert package.replay(str(tmp_path / "s")) == document
