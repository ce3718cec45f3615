import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline and no check on speed: the first example may have to compile the kernels.
settings.register_profile(
    "quick",
    max_examples=100,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=3000, derandomize=False, print_blob=True
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public instances."""
    folder = os.environ.get("VPSOLVER_DATA")
    if not folder:
        pytest.skip("set VPSOLVER_DATA to the folder of public instances")
    return Path(folder)
