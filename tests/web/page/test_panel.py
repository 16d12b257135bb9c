"""The front panel: prompts, results and stored sessions."""

import re
import sys

import psutil
import pytest
from playwright.sync_api import expect

from tests.support import edited
from tests.web.page.support import MARKUP, asked, opened, press, seen
from tests.web.support import TOKEN, launched, own_bench, served, two_point_srg


def test_an_operator_weighs_a_cycle_with_one_key_and_rejects_it(browser, api):
    with opened(browser, api) as page:
        press(page, "Start a session…")
        page.get_by_label("Job").select_option("weight")
        expect(page.get_by_label("Item")).to_have_value("1 kg weight no. 4711")
        page.get_by_label("Operator").fill("night shift")
        page.get_by_label("Speed").select_option("max")
        page.get_by_label("I answer the prompts myself").check()
        press(page, "Start")
        asked(page, "Load A: 1 kg reference")
        page.keyboard.down("Enter")
        asked(page, "Load B")
        page.keyboard.down("Enter")  # held down, so this is auto-repeat
        page.keyboard.up("Enter")
        press(page, "Note…")
        page.keyboard.type("typed with Enter")
        page.keyboard.press("Enter")
        expect(page.locator("#log")).to_contain_text("typed with Enter")
        status = api.get("status")
        assert status["result"]["operator"] == "night shift"
        assert status["prompt"]["text"].startswith("Load B") and status["prompt"]["seq"] == status["result"]["seq"] - 1
        asked(page, "Load B")
        page.keyboard.press("Enter")
        api.until(lambda now: now["prompt"] and now["prompt"] != status["prompt"])
        api.confirm(2)
        result = api.until(lambda now: now["result"]["results"])["result"]["results"]["conventional_mass"]
        expect(page.locator(".value")).to_have_text(result["text"])
        expect(page.locator("#budget tbody tr")).to_have_count(len(result["budget"]))
        expect(page.locator("#simulated")).to_be_visible()

        press(page, "Pause")
        asked(page, "Paused")
        page.keyboard.press("Enter")
        asked(page, "Load B")  # the second cycle is BAAB
        page.locator("#log").get_by_role("button", name="Reject…").click()
        page.get_by_label("Reason").fill("a draught")
        press(page, "Reject")
        expect(page.locator("#log .rejected")).to_be_visible()
        expect(page.locator("#result")).to_contain_text("No result yet")


def test_a_reading_is_typed_and_a_choice_is_made(browser, tmp_path):
    bench = own_bench(tmp_path, ('driver = "mt-sics"\naddress = "COM3"', 'driver = "manual"\nunit = "g"\n#'))
    with served(tmp_path, bench) as api, opened(browser, api, refusals=True) as page:
        api.attend("gas-fill")
        for load, typed in (("Load A", "7542.020"), ("Load B", "9000.000")):
            asked(page, load)
            page.keyboard.type(typed)
            page.keyboard.press("Enter")
        asked(page, "Wrong load?")
        seen(page, "typed-query")
        press(page, "Correct…")
        page.get_by_label("It should be").fill("7542.0.02")
        page.get_by_label("Reason, for the record").fill(MARKUP)
        press(page, "Correct")
        expect(page.locator("dialog .bad")).to_contain_text("two decimal signs")
        seen(page, "typed-correct")
        page.get_by_label("It should be").fill("7542.002")
        press(page, "Correct")
        expect(page.locator("#typed")).to_contain_text(f"7542.002 gwas 7542.020 g: {MARKUP}")
        expect(page.locator("#instruments")).to_contain_text("7.542002 kg")
        expect(page.locator("#next input")).to_be_focused()
        press(page, "Repeat")
        expect(page.locator("#next")).to_contain_text("Begun again. Wrong load?")
        expect(page.locator("#log .void")).to_be_visible()


def test_a_fill_is_followed_against_its_aim(browser, tmp_path):
    bench = own_bench(tmp_path)
    edited(tmp_path, "plans/gas-fill.toml", ("cycles = 9", "cycles = 1"))
    with served(tmp_path, bench) as api, opened(browser, api) as page:
        api.attend("gas-fill")
        api.confirm(5)
        asked(page, "Add 169.16 g")
        expect(page.locator(".watching")).to_contain_text("That is reference cylinder R2")
        press(page, "Zero")
        expect(page.locator(".watching")).to_contain_text(re.compile(r"0\.0\d g of 169.16 g: 169.\d\d g to go"))
        seen(page, "fill")


def test_a_reload_and_a_second_browser_show_the_same_and_names_stay_text(browser, tmp_path):
    bench = own_bench(tmp_path, ('name = "mass"', f"name = '{MARKUP}'"))
    edited(tmp_path, "plans/gas-fill.toml", ('name = "reference cylinder R2"', f"name = '{MARKUP}'"))
    with served(tmp_path, bench) as api:
        api.attend("gas-fill", item=MARKUP, operator=MARKUP)
        api.confirm(8)
        api.post("note", text=MARKUP)
        tablet = {"viewport": {"width": 768, "height": 1024}, "color_scheme": "dark", "has_touch": True}
        with opened(browser, api) as first, opened(browser, api, **tablet) as second:
            asked(first, f"Load A: {MARKUP}")
            before = first.locator(".front").text_content()
            first.reload()
            for page in (first, second):
                expect(page.locator(".front")).to_have_text(before)
                expect(page.locator("#charts .scatterlayer .point").first).to_be_visible()
                for part in ("#bench-name", "#about", "#log", "#charts"):
                    expect(page.locator(part)).to_contain_text(MARKUP)
                assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert [page.locator("html").get_attribute("data-theme") for page in (first, second)] == ["light", "dark"]
            second.locator(".confirm").tap()
            asked(first, "Load B")
            first.evaluate(
                """async (label) => (await import("./static/charts.js")).showCharts(document.querySelector("#charts"),
                    [{title: label, x_label: label, y_label: label, series: [{name: label, x: [1], y: [1]}]}])""",
                MARKUP,
            )
            expect(first.locator(".xtitle")).to_have_text(MARKUP)
            first.get_by_role("link", name="Sessions").click()
            expect(first.locator("#sessions")).to_contain_text(MARKUP)
            assert first.evaluate("window.run") is None and not first.locator("img[src=x], a[href='/x']").count()


@pytest.mark.skipif(sys.platform == "win32", reason="the daemon is frozen by a signal")
def test_a_silent_or_dead_daemon_is_said_and_its_session_is_offered_afterwards(browser, tmp_path):
    bench = own_bench(tmp_path)
    with launched("serve", bench, "--simulate", "--port", 0, cwd=tmp_path) as api:
        api.attend("weight")
        with opened(browser, api, refusals=True) as page:
            asked(page, "Load A")
            psutil.Process(api.process.pid).suspend()
            expect(page.locator("#lost")).to_contain_text("The figures below are old")
            expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
            psutil.Process(api.process.pid).resume()
            expect(page.locator("#lost")).to_be_hidden()
            api.process.kill()
            api.process.wait()
            expect(page.locator("#lost")).to_be_visible()
            with served(tmp_path, bench, port=api.port):
                expect(page.locator("#unfinished")).to_contain_text("1 kg weight no. 4711")
                press(page, "Resume…")
                page.get_by_label("Speed").select_option("max")
                press(page, "Resume")
                expect(page.locator(".order")).to_have_text("Pass")


def test_with_a_token_past_sessions_are_downloaded_and_replayed_beside_a_live_one(browser, tmp_path):
    with served(tmp_path, token=TOKEN) as api, opened(browser, api, refusals=True) as page:
        result = api.run("weight")
        for token, words in (("not-the-token", "will remember"), (TOKEN, "refused")):
            expect(page.locator("dialog")).to_contain_text(words)
            seen(page, "token")
            page.get_by_label("Token").fill(token)
            press(page, "Connect")
        page.reload()
        page.get_by_role("link", name="Sessions").click()
        expect(page.locator("#sessions")).to_be_visible()
        seen(page, "sessions")
        press(page, "History")
        expect(page.locator("#history-tables")).to_contain_text(result["results"]["conventional_mass"]["text"])
        seen(page, "history")
        page.go_back()
        press(page, "Open")
        expect(page.locator("#not-live")).to_contain_text("Stored session")
        seen(page, "stored")
        with page.expect_download() as download:
            press(page, "CSV")
        assert result["digest"] in download.value.path().read_text(encoding="utf-8")

        api.attend("gas-fill")
        prompt = api.prompt()
        press(page, "Replay…")
        page.get_by_label("Speed").select_option("1")
        press(page, "Replay")
        expect(page.locator(".order")).to_have_text("Load A: 1 kg reference")
        expect(page.locator("#not-live")).to_contain_text("A recording, not the bench")
        expect(page.locator("#called")).to_contain_text("Load A: reference cylinder R2")
        seen(page, "replay")
        page.keyboard.press("Enter")
        press(page, "Stop the replay")
        expect(page.locator("#replay-tab")).to_be_hidden()
        assert api.prompt() == prompt


def test_a_wait_counts_down_and_a_tab_out_of_sight_catches_up(browser, api):
    sight = """(hidden) => {
        Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    api.attend("gas-fill", speed=1)
    with opened(browser, api) as page:
        asked(page, "Load A")
        page.evaluate(sight, True)
        expect(page.locator("body")).to_have_class("stale")
        api.confirm()
        page.evaluate(sight, False)
        expect(page.locator(".order")).to_have_text("Settling A: reference cylinder R2")
        expect(page.locator(".countdown")).to_have_text(re.compile(r"1:[0-2]\d"))  # of 90 s
        expect(page.locator("#lost")).to_be_hidden()


def test_an_srg_shows_its_charts_and_each_points_budget(browser, tmp_path):
    with served(tmp_path, two_point_srg(tmp_path)) as api, opened(browser, api) as page:
        result = api.run("srg", seed=1)
        expect(page.locator(".value")).to_have_text(result["results"]["sigma"]["text"])
        expect(page.locator(".plot").first.locator(".errorbar")).to_have_count(2)
        page.get_by_label("Whose budget").select_option(index=len(result["results"]))
        expect(page.locator("#budget")).to_contain_text(result["points"][0]["standard_pressure"]["text"])
