"""Every model meets every product: prices against a plain simulation, Greeks by differences."""

import pytest

import greeks
from tests.products import matrix_prices
from tests.products.checks import GREEKS, assert_same
from tests.products.matrix import MODELS, ON_SEVERAL, PRODUCTS, TRADES
from tests.references import simulation

PRICES = matrix_prices.read()
#: Shares of a price: the standard error to reach, and what the two grids' steps may leave.
#: Together they allow an error of about 1%.
PRECISION, STEP_ERROR = 0.002, 0.002

SINGLE = [name for name in MODELS if name != "two_assets"]
EXOTICS = [name for name in PRODUCTS if name not in ("european", "digital", "asian")]
# Each pair compiles its own kernels, so only one diagonal of the matrix gets its Greeks checked.
PAIRS = [*zip(SINGLE, [*EXOTICS, "lookback"], strict=True), ("two_assets", "autocallable")]


# So few paths can deserve a warning.
@pytest.mark.filterwarnings("ignore:.*carry all the variance:greeks.AccuracyWarning")
@pytest.mark.parametrize(("model", "product"), PAIRS)
def test_the_default_greeks_agree_with_finite_differences(model, product):
    trade = MODELS[model], PRODUCTS[product]
    auto = greeks.estimate(*trade, paths=8000, steps=4)
    reference = {"method": "finite_difference", "seed": 1, "paths": 2**18, "steps": 4}
    # A second difference across a jump needs a wide bump to be precise enough for a reference.
    bumped = {
        **greeks.estimate(*trade, **reference),
        **greeks.estimate(*trade, ["gamma"], bump=2.5, **reference),
    }
    assert list(auto) == ["price", *GREEKS]
    limits = {"price": 0.2, "delta": 0.03, "gamma": 0.01, "vega": 4.0, "theta": 1.0, "rho": 3.0}
    for name, limit in limits.items():
        assert_same(auto[name], bumped[name], max_stderr=limit, label=name)


@pytest.mark.parametrize(("model", "product"), TRADES)
def test_every_pair_has_the_price_of_a_plain_simulation(model, product):
    expected = PRICES[model, product]
    price = greeks.estimate(
        *TRADES[model, product], [], tolerance={"price": PRECISION * expected.value}
    )["price"]
    limits = {"max_stderr": 1.5 * PRECISION * expected.value, "bias": STEP_ERROR * expected.value}
    assert_same(price, expected, **limits, label="price")


def test_the_stored_prices_are_those_of_the_plain_simulation():
    for pair, found in simulation.prices(TRADES, steps=40, paths=2**9, scrambles=16).items():
        size = PRICES[pair].value
        assert_same(found, PRICES[pair], max_stderr=0.03 * size, bias=0.01 * size, label=str(pair))


@pytest.mark.parametrize("product", [name for name in PRODUCTS if name not in ON_SEVERAL])
def test_a_product_on_one_asset_refuses_a_model_of_two(product):
    with pytest.raises(ValueError, match="is on one asset, but the model has 2"):
        greeks.estimate(MODELS["two_assets"], PRODUCTS[product])
