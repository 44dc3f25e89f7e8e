import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run side by side already

import pytest
from hypothesis import HealthCheck, settings

from tests.support.recordings import RecordingsMissing, recording

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def unavailable():
    """Skip with a reason where something is absent; in CI, where nothing may be, fail."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def data(unavailable):
    """data("cwru") is the path of that public recording."""

    def find(name):
        try:
            return recording(name)
        except RecordingsMissing as missing:
            return unavailable(str(missing))

    return find
