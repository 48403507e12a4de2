"""What `estimate` hands back."""

import pytest

import greeks
import sde
from tests import user_models
from tests.cases import EUROPEAN

USUAL = ["price", "delta", "gamma", "vega", "theta", "rho"]


@pytest.fixture(scope="module")
def result():
    return greeks.estimate(*EUROPEAN.build(), sampling="pseudo")


def test_the_default_greeks(result):
    assert list(result) == USUAL


def test_the_default_greeks_are_those_that_the_model_has():
    model = user_models.mean_reverting(**user_models.MEAN_REVERTING)
    result = greeks.estimate(model, greeks.Payoff(lambda path: path[-1] ** 2, times=[1.0]))
    assert {"price", "delta", "gamma", "theta"} <= set(result)
    assert "vega" not in result


def test_a_greek_not_asked_for_is_not_there(result):
    with pytest.raises(KeyError, match="vanna"):
        result["vanna"]


@pytest.mark.parametrize(("level", "quantile"), [(0.95, 1.959964), (0.99, 2.575829)])
def test_interval(result, level, quantile):
    delta = result["delta"]
    low, high = delta.interval(level)
    assert (low + high) / 2 == pytest.approx(delta.value)
    assert (high - low) / 2 == pytest.approx(quantile * delta.stderr, rel=1e-3)


@pytest.mark.parametrize("level", [0.0, 1.0, 95, float("nan")])
def test_an_impossible_confidence_level_is_refused(result, level):
    with pytest.raises(ValueError, match=str(level)):
        result["delta"].interval(level)


def test_frame(result):
    frame = result.to_frame()
    for column in ("value", "stderr", "method"):
        assert list(frame[column]) == [getattr(result[name], column) for name in USUAL]


@pytest.mark.parametrize("show", [str, lambda result: result._repr_html_()], ids=["text", "html"])
def test_tables_name_each_greek_and_its_method(result, show):
    table = show(result)
    for name in USUAL[1:]:
        assert name in table
        assert result[name].method in table


@pytest.mark.parametrize("package", [greeks, sde])
def test_every_public_name_exists(package):
    assert package.__all__
    assert [name for name in package.__all__ if not hasattr(package, name)] == []
