import pytest

from viz.reporting import page_data


@pytest.fixture(scope="session")
def forecast():
    return page_data.forecast()
