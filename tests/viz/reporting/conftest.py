import itertools

import pytest

from viz.reporting import page_data


@pytest.fixture(scope="session")
def forecast():
    return page_data.forecast()


@pytest.fixture
def visit(new_page, tmp_path):
    """Opens a report. No visit may log an error or ask for anything but the page."""
    complaints, numbers = [], itertools.count()

    def open_report(report, choice="", **options):
        path = tmp_path / f"{next(numbers)}.html"
        report.save(path)
        page = new_page(**options)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on(
            "request", lambda each: each.url.startswith(path.as_uri()) or complaints.append(each)
        )
        page.goto(f"{path.as_uri()}#{choice}")
        page.wait_for_selector("#table tbody" if options.get("java_script_enabled", True) else "td")
        return page

    yield open_report
    assert complaints == []
