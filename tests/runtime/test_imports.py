"""Heavy libraries load when they are needed, and `sde` stands without `greeks`."""

from tests.processes import run_python

EDGE = {"QuantLib", "pandas", "openpyxl", "typer", "rich", "matplotlib", "sympy"}


def modules_after(statements):
    return set(run_python(f"import json, sys; {statements}; print(json.dumps(list(sys.modules)))"))


def test_importing_loads_nothing_heavy():
    assert not modules_after("import greeks, sde") & (EDGE | {"numba", "llvmlite", "scipy"})


def test_an_estimate_loads_nothing_from_the_edge():
    loaded = modules_after("from tests.cases import EUROPEAN; str(EUROPEAN.estimate([]))")
    assert not loaded & (EDGE | {"greeks.books", "greeks.cli"})


def test_sde_does_not_import_greeks():
    simulation = "sde.simulate(sde.BlackScholes(spot=1, vol=0.2), times=[1.0], paths=10)"
    assert "greeks" not in modules_after(f"import sde; {simulation}")
