"""Every model meets products of every kind, and `auto` agrees with finite differences."""

import numpy as np
import pytest

import greeks
from tests.products.checks import GREEKS, assert_same
from tests.products.matrix import MODELS, PRODUCTS

SETTINGS = {"paths": 4096, "steps": 4}
SINGLE = [name for name in MODELS if name != "two_assets"]
ON_SEVERAL = ["worst_of", "autocallable"]
EXOTICS = [name for name in PRODUCTS if name not in ("european", "digital", "asian")]
# Each pair compiles its own kernels, so only one diagonal of the matrix gets its Greeks checked.
PAIRS = [*zip(SINGLE, [*EXOTICS, "lookback"], strict=True), ("two_assets", "autocallable")]


# So few paths can deserve a warning.
@pytest.mark.filterwarnings("ignore:.*carry all the variance:greeks.AccuracyWarning")
@pytest.mark.parametrize(("model", "product"), PAIRS)
def test_the_default_greeks_agree_with_finite_differences(model, product):
    trade = MODELS[model], PRODUCTS[product]
    auto = greeks.estimate(*trade, **SETTINGS | {"paths": 8000})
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


@pytest.mark.parametrize("product", EXOTICS)
@pytest.mark.parametrize("model", SINGLE)
def test_every_pair_has_a_price_near_that_of_black_scholes(model, product):
    price, usual = (
        greeks.estimate(MODELS[name], PRODUCTS[product], [], **SETTINGS)["price"]
        for name in (model, "black_scholes")
    )
    assert np.isclose(price.value, usual.value, rtol=0.3)
    assert 0 < price.stderr < 0.04 * price.value


@pytest.mark.parametrize("product", [name for name in PRODUCTS if name not in ON_SEVERAL])
def test_a_product_on_one_asset_refuses_a_model_of_two(product):
    with pytest.raises(ValueError, match="is on one asset, but the model has 2"):
        greeks.estimate(MODELS["two_assets"], PRODUCTS[product])
