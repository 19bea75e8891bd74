import pytest
from playwright.sync_api import expect

from benchmarks.service.browser import browser, chromium
from benchmarks.service.processes import PATIENCE_SECONDS
from tests.meterroute.api.kit import site_file
from tests.meterroute.board.kit import Console

expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture
def page():
    if chromium() is None:
        pytest.skip("THE BOARD'S TESTS DID NOT RUN: Chromium is not installed")
    with browser() as launched:
        # The browser is in another zone than any depot.
        page = launched.new_page(viewport={"width": 1440, "height": 900}, locale="en-GB", timezone_id="Asia/Kathmandu")
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        errors, requested = [], []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requested.append(request.url))
        yield page
    assert requested
    assert [url for url in requested if not url.startswith("http://127.0.0.1:") or "secret-of" in url] == []
    assert [error for error in errors if not error.startswith("Failed to load resource")] == []


@pytest.fixture
def console(page, serve, bus, tmp_path):
    return Console(page, serve(site=site_file(tmp_path), idle_search=False).ready(), bus)
