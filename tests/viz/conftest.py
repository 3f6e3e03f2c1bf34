import shutil
from urllib.parse import urlsplit

import pytest

from viz import viz_cases

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture(scope="module")
def browser():
    """One for each module: while playwright runs, no other test can start an event loop."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("There is no Chromium or Chrome on the PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser):
    """Opens a page as a new visitor.

    `page.outside` lists the requests that tried to leave the machine, which are stopped, and
    `page.errors` the scripts' uncaught errors.
    """
    contexts = []

    def is_outside(url):
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and parts.hostname not in (
            "127.0.0.1",
            "localhost",
        )

    def open_page(**options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options)
        contexts.append(context)
        page = context.new_page()
        page.outside, page.errors = [], []

        def stop(route):
            page.outside.append(route.request.url)
            route.abort()

        context.route(is_outside, stop)
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        return page

    yield open_page
    for context in contexts:
        context.close()


@pytest.fixture(scope="session")
def serious_faults():
    """Lists what axe-core finds seriously or critically wrong with a page's accessibility."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()

    def check(page):
        found = axe.run(page, options={"iframes": False}).response
        assert found["passes"]
        return [
            (each["id"], [node["target"] for node in each["nodes"]])
            for each in found["violations"]
            if each["impact"] in ("serious", "critical")
        ]

    return check


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def towns():
    return viz_cases.run()


@pytest.fixture(scope="session")
def shocked_towns():
    shock = {"name": "war", "nationality": "Ukraine", "start": "2024-02-01", "end": "2024-02-29"}
    return viz_cases.run(shocks=[shock | {"multiply": 5}])
