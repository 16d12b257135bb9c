"""From an empty folder to a certificate, by the page alone."""

import io
import json
import re
import threading
import time
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from daq.evaluation.setup import load_plan
from daq.reports.register import certificates
from daq.sequencer.sessions import simulated_bench
from simulators.links.servers import TcpServer
from tests.web.page.support import MARKUP, opened, press, seen
from tests.web.support import served

pytestmark = pytest.mark.timeout(400)

NOMINALS = {"100 g": 100.0, "50 g": 50.0, "20 g": 20.0}
STANDARDS = (
    "Name\tNominal (g)\tCorrection (mg)\tU (mg)\tk\tDensity (kg/m3)\tU (kg/m3)\tk\tCertificate\tDue\n"
    + "".join(
        f"R{grams:g}\t{grams:g}\t+0,02\t0,03\t2\t8000\t10\t2\tW-{grams:g}\t2040-01-31\n" for grams in NOMINALS.values()
    )
)
WEIGHTS = "Name\tNominal\tClass\tMaterial\n" + "".join(f"X{name}\t{name}\tF1\tstainless steel\n" for name in NOMINALS)


class Hurried:
    """So that the simulated balance settles at once."""

    def __init__(self):
        self._began = time.monotonic()

    def now(self):
        return 100 * (time.monotonic() - self._began)

    def sleep(self, seconds):
        time.sleep(seconds / 100)


@pytest.fixture
def room(tmp_path):
    """What stands in the room before calbench is told of it: a balance, a barometer, and six weights."""
    standards = "".join(
        f'[weights.R{grams:g}]\nnominal = "{grams} g"\ndensity = {{ value = "8000 kg/m^3", u = "5 kg/m^3" }}\n'
        f'conventional_mass = {{ value = "{grams} g + 0.02 mg", u = "0.015 mg" }}\n'
        for grams in NOMINALS.values()
    )
    air = "".join(f'calibration.{name}.uncertainty.u = "0.01 %"\n' for name in ("pressure", "temperature"))
    (tmp_path / "room.toml").write_text(
        f'name = "room"\n{standards}[instruments.balance]\ndriver = "mt-sics"\naddress = "COM1"\n'
        'calibration.mass = { resolution = "0.01 mg", sensitivity.u = "10 ppm" }\n'
        f'[instruments.air]\ndriver = "vaisala-ptu300"\naddress = "COM2"\n{air}'
        'calibration.humidity.uncertainty.u = "1 %rh"\n',
        encoding="utf-8",
    )
    weights = "".join(
        f'[[weights]]\nname = "X{name}"\nnominal = "{name}"\nmaterial = "stainless steel"\n' for name in NOMINALS
    )
    plan = tmp_path / "job.toml"
    plan.write_text(
        f'bench = "room.toml"\nprocedure = "weight"\ncycles = 1\nambient = ["air"]\n{weights}', encoding="utf-8"
    )
    setup, lock = load_plan(plan), threading.RLock()
    room = simulated_bench(setup.bench, setup, 1, Hurried())
    with ExitStack() as stack:
        room.lock = lock
        room.addresses = {
            name: stack.enter_context(TcpServer(room.device(name), 0, lock)).address for name in ("balance", "air")
        }
        yield room


def arrive(page, heading):
    expect(page.locator(".sheet > h2")).to_contain_text(heading)


def fill(page, entries):
    for label, text in entries.items():
        page.get_by_label(label, exact=True).locator("visible=true").first.fill(text)


def keys(within, *entries):
    """By the keyboard alone: Tab to each control with this label or text, and type there. A last newline is Enter."""
    keyboard = getattr(within, "page", within).keyboard
    for label, what in entries:
        wanted = within.get_by_label(label, exact=True)
        for role in ("button", "link"):
            wanted = wanted.or_(within.get_by_role(role, name=label, exact=True))
        node = wanted.locator("visible=true").first.element_handle()
        for _ in range(60):
            if not (order := node.evaluate("node => document.activeElement.compareDocumentPosition(node)")):
                break
            keyboard.press("Shift+Tab" if order & 2 else "Tab")  # 2: it comes earlier
        else:
            pytest.fail(f"Tab never reaches {label!r}")
        if what != "Enter":
            keyboard.insert_text(what.removesuffix("\n"))
        if what == "Enter" or what.endswith("\n"):
            keyboard.press("Enter")


def paste(page, cells):
    press(page, "Paste from a spreadsheet…")
    page.get_by_label("Cells").fill(cells)
    seen(page, "paste")
    press(page, "Add the rows")
    expect(page.locator("dialog")).to_have_count(0)


def prompts(page, api):
    """Each prompt, once the page will take its answer, until the session is over."""
    last = None
    while True:
        status = api.until(
            lambda now, last=last: now["session"] and (now["state"] == "idle" or now["prompt"] not in (None, last))
        )
        if status["state"] == "idle":
            return
        last = status["prompt"]
        expect(page.locator("#next")).to_have_attribute("data-prompt", str(last["seq"]))
        expect(page.locator("#next button").first).to_be_enabled()
        yield last


def pdf_text(page):
    with page.expect_download() as download:
        press(page, "PDF")
    return " ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(download.value.path().read_bytes())).pages)


def test_a_set_of_three_weights_on_instruments_over_loopback(browser, room, tmp_path):
    lab = tmp_path / "lab"
    with served(lab, lab, simulate=False) as api, opened(browser, api, refusals=True) as page:
        arrive(page, "Welcome")
        seen(page, "1-laboratory")
        fill(page, {"Laboratory": MARKUP, "Address": "1 Example Road", "Country": "KR"})
        press(page, "Continue")

        for name, driver, shown in (("balance", "mt-sics", "g"), ("air", "vaisala-ptu300", "°C")):
            arrive(page, "Add an instrument")
            fill(page, {"Name": name, "Port": room.addresses[name]})
            if name == "air":  # a second search would only take time
                kinds = page.get_by_label("Kind of instrument")
                kinds.select_option(label=kinds.get_by_text(driver).text_content())
            press(page, "Take a reading" if name == "air" else "Find the instrument")
            expect(page.locator(".trial .readings")).to_contain_text(shown)
            assert page.get_by_label("Kind of instrument").input_value().startswith(driver)
            seen(page, f"2-{name}")
            press(page, "Continue")
            arrive(page, f"The certificate of “{name}”")
            fill(page, {"Certificate": f"C-{name}", "Calibration due": "2040-01-31"})
            if name == "balance":
                fill(page, {"Resolution": "0.01", "Error of sensitivity": "-20 ppm", "Standard deviation": "0.02 mg"})
                press(page, "Continue")
                expect(page.locator(".problem:not(:empty)")).to_have_text(
                    [re.compile("unit is missing"), re.compile("negative"), "Fill this in."]
                )
                seen(page, "3-mistakes")
                fill(page, {"Resolution": "0,01 mg", "Error of sensitivity": "20", "Degrees of freedom": "30"})
                expect(page.locator(".problem:not(:empty)")).to_have_text([re.compile("point"), re.compile("20 ppm")])
                fill(page, {"Resolution": "0.01 mg", "Error of sensitivity": "20 ppm"})
                expect(page.locator(".problem:not(:empty)")).to_have_count(0)
                press(page, "Add another instrument")
        for quantity, amount in (("Pressure", "0.2 hPa"), ("Temperature", "0.2 K"), ("Humidity", "2 %rh")):
            fill(page.get_by_role("group", name=quantity), {"Uncertainty": amount})
        seen(page, "3-air")
        press(page, "Continue")

        arrive(page, "reference weights")
        seen(page, "4-empty")
        paste(page, STANDARDS)
        seen(page, "4-standards")
        press(page, "Continue")

        arrive(page, "first job")
        seen(page, "5-empty")
        fill(page, {"Item": "set S3", "Customer": "Example Ltd", "Cycles": "1", "Settling time": "0 s"})
        paste(page, WEIGHTS)
        seen(page, "5-job")
        press(page, "Save and start…")
        fill(page.locator("dialog"), {"Operator": "day shift"})
        seen(page, "6-start")
        press(page, "Start")
        expect(page.locator("dialog")).to_have_count(0)
        for prompt in prompts(page, api):
            if load := re.match(r"Load \w+: (R\d+|X\d+ g)", prompt["text"]):
                with room.lock:
                    room.world.load([load[1]])
            elif "R20" in prompt["text"]:
                seen(page, "7-set")
            page.keyboard.press("Enter")
        expect(page.locator(".order")).to_have_text("Pass: all 3")
        expect(page.locator("#checklist")).to_contain_text("3 of 3 done")
        seen(page, "8-verdict")
        assert "has not been issued" in pdf_text(page)
        results = api.get("status")["result"]["results"]
        for key in ("conventional_mass", "conventional_mass_2", "conventional_mass_3"):
            assert abs(results[key]["value"] - room.truth()[key]) < 1.7 * results[key]["U"]

        page.get_by_role("link", name="Certificate…").click()
        press(page, "Issue…")
        expect(page.locator(".problem:not(:empty)")).to_have_count(2)
        fill(page, {"Customer's address": "2 Sample Street", "Approved by": "head of laboratory"})
        press(page, "Preview")
        expect(page.locator(".pages img").first).to_be_visible()
        seen(page, "9-issue")
        press(page, "Issue…")
        press(page, "Issue")
        arrive(page, "Certificate SIM-0001 is issued")
        seen(page, "9-issued")
        text = pdf_text(page)
        assert all(words in text for words in ("SIM-0001", "set S3", "X20 g", "W-50", "2 Sample Street", "onerror"))

        page.get_by_role("link", name="Amend SIM-0001").click()
        fill(page, {"Reason for the amendment": "the order was missing", "Order": "PO-7"})
        seen(page, "9-amend")
        press(page, "Issue…")
        press(page, "Issue")
        arrive(page, "Certificate SIM-0002 is issued")
        page.get_by_role("link", name="Certificates").click()
        expect(page.locator("#certificates")).to_contain_text("replaced by SIM-0002")
        seen(page, "10-certificates")
        page.get_by_role("searchbox").fill("po-7")
        expect(page.locator("#certificates tbody tr")).to_have_count(1)
        for tab, words in (("Sessions", "set S3"), ("Due", "W-100"), ("Set-up", MARKUP)):
            page.get_by_role("link", name=tab, exact=True).click()
            expect(page.locator("#page")).to_contain_text(words)
            seen(page, f"11-{tab}")

        page.get_by_role("link", name="Due", exact=True).click()
        page.get_by_role("row").filter(has_text="W-50").get_by_text("Renew").click()
        expect(page.locator(".entry[open]").get_by_label("Certificate", exact=True)).to_have_value("W-50")
        press(page, "Remove")
        paste(page, "\n".join(STANDARDS.splitlines()[:2]).replace("W-100", "W-new"))
        expect(page.locator(".entries > .help")).to_have_text("Replaced R100; look them over.")
        expect(page.locator(".entry")).to_contain_text(["W-new", "W-20"])
        expect(page.locator(".entry")).to_have_count(2)
        seen(page, "12-renewed")
        assert page.evaluate("window.run") is None
    assert [found["amends"] for found in certificates(lab / "certificates-simulated")] == ["", "SIM-0001"]
    assert json.dumps(MARKUP) in (lab / "benches" / "bench-1.toml").read_text(encoding="utf-8")


def test_typed_readings_by_the_keyboard_alone_take_one_entry_each(browser, tmp_path):
    lab = tmp_path / "lab"
    with served(lab, lab, simulate=False) as api, opened(browser, api, refusals=True) as page:
        arrive(page, "Welcome")
        keys(
            page, ("Laboratory", "Example Laboratory"), ("Address", "1 Road"), ("Country", "KR"), ("Continue", "Enter")
        )
        arrive(page, "Add an instrument")
        page.keyboard.press("Tab")
        page.keyboard.press("ArrowRight")
        keys(page, ("Unit on the display", "g"), ("Continue", "Enter"))
        arrive(page, "The certificate of")
        keys(page, ("Certificate", "C-1\n"))
        expect(page.locator(".problem:not(:empty)")).to_have_count(2)
        keys(page, ("Resolution", "0.01 mg"), ("Error of sensitivity", "20 ppm\n"))
        arrive(page, "The room's air")
        for name, amount in (("Barometer", "0.2 hPa"), ("Thermometer", "0.2 K"), ("Hygrometer", "2 %rh")):
            keys(page.get_by_role("group", name=name), ("Certificate", f"C-{name}"), ("Uncertainty", amount))
        seen(page, "typed-air")
        page.keyboard.press("Enter")
        arrive(page, "reference weights")
        keys(page, ("Paste from a spreadsheet…", "Enter"), ("Cells", STANDARDS.rstrip()), ("Add the rows", "Enter"))
        expect(page.locator("dialog")).to_have_count(0)
        keys(page, ("Continue", "Enter"))
        arrive(page, "first job")
        keys(page, ("Item", "set S3"), ("Back", "Enter"))
        arrive(page, "reference weights")
        keys(page, ("Continue", "Enter"))
        expect(page.get_by_label("Item", exact=True)).to_have_value("set S3")
        keys(page, ("Customer", "Example Ltd"), ("Settling time", "0 s"), ("Cycles", "2"))
        keys(page, ("Paste from a spreadsheet…", "Enter"), ("Cells", WEIGHTS.rstrip()), ("Add the rows", "Enter"))
        expect(page.locator("dialog")).to_have_count(0)
        keys(page, ("Save and start…", "Enter"))
        expect(page.locator("dialog")).to_contain_text("Start a session")
        keys(page, ("Operator", "day shift\n"))
        expect(page.locator("dialog")).to_have_count(0)

        room, entries, readings = {"pressure": "1013.25", "temperature": "20.0", "humidity": "50"}, 0, 0
        for entries, prompt in enumerate(prompts(page, api), 1):
            if not prompt["choices"]:
                readings += 1
                if load := re.search(r"Load \w+: ([RX])(\d+)", prompt["text"]):
                    page.keyboard.insert_text(f"{load[2]}.000{10 if load[1] == 'X' else 0:02}")
                else:
                    page.keyboard.insert_text(next(room[name] for name in room if name in prompt["text"]))
            if entries in (10, 13):
                seen(page, f"typed-{entries}")
            if entries == 10:
                expect(page.locator("#cycles")).to_contain_text("Corrected for buoyancy")
            page.keyboard.press("Enter")
        assert readings == 3 * 2 * 4 + 3 and entries <= 3 * 2 * 4 + 6  # the air is among the six
        expect(page.locator(".order")).to_have_text("Pass: all 3")
        expect(page.locator("#result")).to_contain_text("100 g + 0.120 mg")
        result = api.get("status")["result"]["results"]["conventional_mass"]
        buoyancy = (1.199314 - 1.2) * 0.1 * (1 / 7950 - 1 / 8000)  # CIPM-2007's check value
        assert result["value"] == pytest.approx(0.1 + 0.02e-6 + 0.10e-6 + buoyancy, abs=1e-12)

        keys(page, ("Certificate…", "Enter"))
        arrive(page, "Issue a certificate")
        keys(page, ("Customer's address", "2 Sample Street"), ("Approved by", "head of laboratory\n"))
        expect(page.locator("dialog")).to_contain_text("Issue the certificate?")
        keys(page, ("Issue", "Enter"))
        arrive(page, "Certificate 0001 is issued")
        assert "100 g + 0.120 mg" in " ".join(pdf_text(page).split())
    (issued,) = certificates(lab / "certificates")
    assert (issued["item"], issued["simulated"]) == ("set S3", False)
