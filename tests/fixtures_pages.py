"""A real browser, and a small run to draw."""

import os
import shutil
from contextlib import contextmanager

import pytest

# No name resolves and nothing runs in the background, so the browser can reach only loopback.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    from tests.report.cities import TIMES, city, solved

    return solved(city(), out=tmp_path_factory.mktemp("report") / "run", **TIMES)


@contextmanager
def chromium(flags):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=flags)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def browser():
    with chromium(FLAGS) as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Open a file offline. The test fails if the page complains in its console or, while offline, asks for anything."""
    problems, contexts = [], []

    def open_page(path, *, width=1280, offline=True):
        contexts.append(browser.new_context(viewport={"width": width, "height": 900}, offline=offline))
        page = contexts[-1].new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        if offline:
            page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
        page.goto(path.resolve().as_uri())
        if page.locator("#explorer").count():
            page.wait_for_selector("#front svg")
        page.evaluate("new Promise(requestAnimationFrame)")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []
