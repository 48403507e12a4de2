"""Settings for the whole test run: a cold kernel cache, and property tests that repeat."""

import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.assertions", "tests.processes")

# An example may be the one that compiles a kernel, so its duration means nothing.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


def pytest_configure(config):
    # The xdist workers start later and inherit the variable, so they share one folder.
    if "SDE_GREEKS_CACHE" not in os.environ:
        folder = tempfile.mkdtemp(prefix="sde-greeks-tests-")
        os.environ["SDE_GREEKS_CACHE"] = folder
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
