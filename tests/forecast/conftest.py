import pytest

from nextleg.forecast.fit import fit
from nextleg.network.readings import Readings
from tests.support.forecasts import DAY_S, TUESDAY_S, feed, street


@pytest.fixture(scope="session")
def history():
    return feed(TUESDAY_S - 14 * DAY_S, TUESDAY_S, fade=0.8)


@pytest.fixture(scope="session")
def model(history):
    return fit(street(), history)


@pytest.fixture(scope="session")
def new_site():
    return fit(street(), Readings.of())
