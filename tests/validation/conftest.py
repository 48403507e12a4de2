"""Faults to plant in the engine."""

import dataclasses

import pytest

from greeks.validation import runs


@pytest.fixture
def plant(monkeypatch):
    """Makes the engine give `fault(result)` as the value of a Greek, by all methods or by one."""

    def planted(name, fault, only=None):
        sound = runs.estimate

        def faulty(subject, greek, settings):
            result = sound(subject, greek, settings)
            if name in result and only in (None, settings.method):
                result._estimates[name] = dataclasses.replace(result[name], value=fault(result))
            return result

        monkeypatch.setattr(runs, "estimate", faulty)

    return planted
