"""The page in real Chromium. Every test also fails on an error in its console, or a request to another origin."""

import os
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.web.support import TOKEN

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
MARKUP = '<img src=x onerror="window.run=1"><a href="/x">&amp;</a>'

expect.set_options(timeout=30_000)


@contextmanager
def opened(browser, api, *, refusals=False, **options):
    """With `refusals`, the browser's own lines about failed requests are expected."""
    page, errors, addresses = browser.new_page(**options), [], []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("request", lambda request: addresses.append(request.url))
    try:
        page.goto(api.url)
        yield page
    finally:
        page.close()
    assert [error for error in errors if not (refusals and error.startswith("Failed to load resource"))] == []
    assert [address for address in addresses if not address.startswith((api.url, "data:")) or TOKEN in address] == []


def seen(page, name):
    """No screen may be wider than its window. With CALBENCH_SCREENSHOTS, a folder, each is saved there four ways."""
    fits = "document.documentElement.scrollWidth <= innerWidth"
    assert page.evaluate(fits)
    if folder := os.environ.get("CALBENCH_SCREENSHOTS"):
        for size, width, height in (("tablet", 768, 1024), ("desktop", 1280, 720)):
            for scheme in ("dark", "light"):
                page.set_viewport_size({"width": width, "height": height})
                page.emulate_media(color_scheme=scheme)
                expect(page.locator("html")).to_have_attribute("data-theme", scheme)
                flat = ".top, .footer { position: static !important } * { transition: none !important }"
                page.screenshot(path=f"{folder}/{name}-{size}-{scheme}.png", full_page=True, style=flat)
                assert page.evaluate(fits)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def asked(page, text):
    """Waits until Enter would answer. A command's effect can show before its dialog has closed."""
    expect(page.locator("dialog")).to_have_count(0)
    expect(page.locator(".order")).to_contain_text(text)
    expect(page.locator("#next button").first).to_be_enabled()
