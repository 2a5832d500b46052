import pytest

from nextleg.feeds.tracking import Tracker
from tests.support.driving import grid


@pytest.fixture(scope="session")
def streets():
    return grid()


@pytest.fixture(scope="session")
def tracker(streets):
    return Tracker(streets)
