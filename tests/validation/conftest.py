"""Faults to plant in the engine."""

import dataclasses

import pytest

from greeks.validation import runs


@pytest.fixture
def plant(monkeypatch):
    """Makes the engine give `fault(result)` as the value of a Greek, by all methods or by one."""

    def planted(name, fault, only=None):
        sound = runs.estimate

        def faulty(*arguments, **options):
            result = sound(*arguments, **options)
            if name in result and only in (None, options.get("method")):
                result._estimates[name] = dataclasses.replace(result[name], value=fault(result))
            return result

        monkeypatch.setattr(runs, "estimate", faulty)

    return planted
