import threading

import pytest

from migrasim.apps.start.server import start_server
from viz.conftest import browser, new_page, page  # noqa: F401


@pytest.fixture
def server():
    with start_server(0) as started:
        thread = threading.Thread(target=started.serve_forever, args=[0.02])
        thread.start()
        yield started
        started.shutdown()
        thread.join()
