import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.web.page.support import QUIET


@pytest.fixture(scope="package")
def browser():
    """For this folder alone: while Playwright runs, no other event loop can."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        give_up("Chromium is not on the PATH (Debian's package: chromium)")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET.split(), "--disable-sync"])
