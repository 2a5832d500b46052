import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public data sets."""
    folder = os.environ.get("NEXTLEG_DATA")
    if not folder:
        pytest.skip("NEXTLEG_DATA does not name the folder of public data sets")
    return Path(folder)
