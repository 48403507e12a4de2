"""A fit's Greeks, against Black and Scholes's for a quoted option, and against fitting again."""

import numpy as np
import pytest

import greeks
import sde
from greeks.estimators.sensitivities import available
from greeks.results.netting import net
from tests.assertions import assert_agrees
from tests.fits import markets
from tests.fits.markets import RATE, SPOT, black_scholes, matrix, smooth_fit, smooth_vol

CALL = greeks.European("call", 110, 0.5)
ASIAN = greeks.Asian("call", 103, 0.9, fixings=3)
#: On the same few paths, a derivative is a difference quotient, and no statistics are needed.
SAME_PATHS = {"steps": 12, "paths": 2**10}


def price(fit, product=ASIAN):
    return greeks.estimate(fit, product, [], **SAME_PATHS)["price"].value


def pathwise(fit, name):
    return greeks.estimate(fit, ASIAN, [name], method="pathwise", **SAME_PATHS)[name]


def test_a_quoted_option_has_its_black_scholes_greeks():
    expected = black_scholes(0.5, 110, smooth_vol(0.5, 110))
    result = greeks.estimate(smooth_fit(), CALL, list(expected))
    for name, value in expected.items():
        found = result[name].total or result[name]
        assert found.value == pytest.approx(value, rel=0.05 if name == "gamma" else 0.01), name
    rows = result["vega"].to_frame()
    assert list(rows) == ["expiry", "strike", "value", "stderr"]
    assert rows.value.sum() == pytest.approx(result["vega"].total.value)
    own = rows.query("expiry == 0.5 and strike == 110").value.item()
    assert own == pytest.approx(expected["vega"], rel=0.1)


def test_under_sticky_moneyness_the_smile_moves_with_the_spot():
    def value(spot):
        return black_scholes(0.5, 110, smooth_vol(0.5, 110 * SPOT / spot), spot)["price"]

    result = greeks.estimate(smooth_fit("moneyness"), CALL, ["delta", "gamma"])
    assert_agrees(result["delta"], value(100.5) - value(99.5), max_stderr=1e-3, bias=2e-3)
    assert_agrees(
        result["gamma"], value(101) - 2 * value(100) + value(99), max_stderr=5e-4, bias=5e-4
    )


def test_under_sticky_model_the_greeks_are_the_model_s():
    fit, names = smooth_fit("model"), ["delta", "theta", "rho"]
    own, plain = (greeks.estimate(m, ASIAN, names, **SAME_PATHS) for m in (fit, fit.model))
    assert dict(own) == dict(plain)


@pytest.mark.parametrize("model", ["local_vol", "heston"])
def test_vega_is_what_bumping_a_quote_and_fitting_again_gives(model):
    # Rough quotes leave misses, whose curvature a Gauss-Newton Hessian would leave out.
    rough, fixed = 0.002 * np.random.default_rng(1).normal(size=(3, 7)), {}
    if model == "heston":
        fixed = {"kappa": 3.0, "vol_of_vol": 0.5}
    vega = pathwise(greeks.calibrate(matrix(rough), model, **fixed), "vega")
    for entry in (3, 11, 17):
        bump = 1e-4 * np.eye(21)[entry].reshape(3, 7)
        up, down = (greeks.calibrate(matrix(rough + b), model, **fixed) for b in (bump, -bump))
        expected = (price(up) - price(down)) / 2e-4
        assert vega.value[entry] == pytest.approx(expected, abs=1e-3 * np.abs(vega.value).max())


@pytest.mark.parametrize("sticky", ["strike", "moneyness", "model"])
def test_delta_and_total_vega_are_the_slopes_of_the_ladders(sticky):
    fit = smooth_fit(sticky)
    delta = (price(fit.spot_shifted(1e-4)) - price(fit.spot_shifted(-1e-4))) / (2e-4 * SPOT)
    vega = (price(fit.vol_shifted(1e-4)) - price(fit.vol_shifted(-1e-4))) / 2e-4
    assert pathwise(fit, "delta").value == pytest.approx(delta, rel=5e-3)
    assert pathwise(fit, "vega").total.value == pytest.approx(vega, rel=5e-3)
    assert fit.spot_shifted(1e-4) is fit.spot_shifted(1e-4)


def test_a_curve_s_rho_is_what_bumping_a_node_and_fitting_again_gives():
    def fit(bumps):
        return greeks.calibrate(matrix(rate=sde.Curve([0.25, 1.0], RATE + bumps)))

    rho = pathwise(fit(np.zeros(2)), "rho")
    expected = [(price(fit(bump)) - price(fit(-bump))) / 2e-5 for bump in 1e-5 * np.eye(2)]
    assert rho.value == pytest.approx(expected, rel=1e-3)
    assert rho.to_frame().time.tolist() == [0.25, 1.0]


def test_every_method_follows_the_same_curve():
    digital, fit = greeks.Digital("call", 100, 0.5), smooth_fit()
    options = {"greeks": ["delta"], "steps": 16, "paths": 2**16}
    expected = greeks.estimate(fit, digital, method="finite_difference", **options)["delta"]
    for method in ("malliavin", "likelihood_ratio"):
        found = greeks.estimate(fit, digital, method=method, **options)["delta"]
        assert_agrees(found, expected.value, max_stderr=4e-4, bias=3 * expected.stderr)


@pytest.mark.parametrize("options", [{}, {"steps": 8, "sampling": "pseudo"}])
def test_each_bucket_s_error_is_its_scatter_over_seeds(options):
    runs = [
        greeks.estimate(
            smooth_fit(), ASIAN, ["vega"], method="pathwise", paths=2**12, seed=seed, **options
        )["vega"]
        for seed in range(30)
    ]
    stated = np.sqrt(np.mean([run.stderr**2 for run in runs], axis=0))
    ratios = np.std([run.value for run in runs], axis=0, ddof=1) / stated
    assert 0.75 < np.median(ratios) < 1.15
    assert ratios.max() < 1.5


def test_a_tolerance_is_met_by_the_buckets_that_are_reported():
    vega = greeks.estimate(smooth_fit(), ASIAN, ["vega"], tolerance={"vega": 1.0})["vega"]
    assert 0.3 < vega.stderr.max() <= 1.0


def test_buckets_net_across_trades():
    vega = pathwise(smooth_fit(), "vega")
    rows = net([(2.0, vega), (-1.0, vega)]).to_frame()
    assert rows.to_numpy() == pytest.approx(vega.to_frame().to_numpy())


def test_a_chain_s_vega_is_summed_onto_a_few_strikes():
    fit = greeks.calibrate(markets.chain([0.25, 0.5], 60))
    vega = greeks.estimate(fit, CALL, ["vega"])["vega"]
    rows, expected = vega.to_frame(), black_scholes(0.5, 110, smooth_vol(0.5, 110))["vega"]
    assert (rows.expiry.nunique(), rows.strike.nunique()) == (2, 15)
    assert vega.total.value == pytest.approx(expected, rel=0.01)
    near = rows.query("expiry == 0.5 and 100 < strike < 120").value.sum()
    assert near == pytest.approx(expected, rel=0.1)


def test_a_bermudan_s_gamma_is_doubted_since_the_boundary_follows_the_fit():
    put = greeks.Bermudan("put", 100, 0.5, exercises=2)
    with pytest.warns(greeks.AccuracyWarning, match="exercise boundary moves"):
        result = greeks.estimate(smooth_fit(), put, ["gamma", "vega"], paths=2**12, steps=4)
    assert result["vega"].value.shape == (21,)


@pytest.mark.parametrize("name", ["vanna", "volga"])
def test_second_derivatives_in_quotes_are_refused(name):
    assert name not in available(smooth_fit(), CALL)
    with pytest.raises(ValueError, match=f"{name} is not offered for a fit"):
        greeks.estimate(smooth_fit(), CALL, [name])


def test_a_sweep_of_the_spot_fits_again():
    rows = greeks.studies.sweep(
        smooth_fit(), CALL, "price", parameter="spot", values=[95, 105], paths=2**14
    )
    expected = black_scholes(0.5, 110, smooth_vol(0.5, 110), np.array([95, 105]))["price"]
    assert rows["value"].to_numpy() == pytest.approx(expected, rel=0.01)
    with pytest.raises(ValueError, match="follows from the quotes"):
        greeks.studies.sweep(smooth_fit(), CALL, parameter="vols[0,0]", values=[0.2])


def test_an_array_s_frame_names_its_axes():
    def columns(model, product, name):
        return list(greeks.estimate(model, product, [name], paths=2**14, steps=1)[name].to_frame())

    local = sde.LocalVol(spot=100, times=[0.5], levels=[90, 110], vols=[[0.2, 0.3]])
    assets = sde.MultiBlackScholes(spot=[100, 100], vol=[0.2, 0.3], correlation=0.5)
    assert columns(local, CALL, "vega") == ["time", "level", "value", "stderr"]
    assert columns(local, CALL, "delta") == ["value", "stderr"]
    assert columns(assets, greeks.Basket("call", 100, 1.0), "gamma") == [
        "asset",
        "asset_2",
        "value",
        "stderr",
    ]
