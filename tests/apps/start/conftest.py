import threading

import pytest

from migrasim.apps.start.server import start_server
from viz.conftest import browser, new_page, page, serious_faults  # noqa: F401


@pytest.fixture
def server():
    with start_server(0) as started:
        thread = threading.Thread(target=started.serve_forever, args=[0.02])
        thread.start()
        yield started
        started.shutdown()
        thread.join()


@pytest.fixture
def visitor(page, server):  # noqa: F811
    """No visit may log an error, raise an alert, or ask another machine for anything."""
    complaints = []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("dialog", lambda dialog: complaints.append(dialog.message))
    page.goto(server.address)
    yield page
    assert complaints + page.errors + page.outside == []
