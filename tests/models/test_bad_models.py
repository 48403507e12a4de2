"""A model that makes no sense is refused, by the name of the argument at fault."""

import math

import pytest

import sde
from tests.models.markets import CALLS, estimate

MARKETS = {name: case.market for name, case in CALLS.items()} | {
    "MultiBlackScholes": {"spot": [100, 90, 80], "vol": [0.2, 0.3, 0.1], "correlation": 0.5},
    "Curve": {"times": [1.0, 2.0], "values": [0.1, 0.2]},
    "Model": {"x0": [1.0, 2.0], "drift": min, "diffusion": min},
    "Jumps": {"rate": min, "size": min},
}
BAD = {
    "Heston": {
        "spot": [0],
        "v0": [-0.01, sde.Curve([1], [0.04])],
        "kappa": [-1],
        "long_variance": [-0.01],
        "vol_of_vol": [-0.1],
        "correlation": [1.01, -1.01],
    },
    "Merton": {"jump_rate": [-1], "jump_vol": [-0.1], "jump_mean": [math.inf]},
    "CEV": {"beta": [-0.5], "spot": [-1]},
    "Bachelier": {"vol": [-1]},
    "OrnsteinUhlenbeck": {"kappa": [-1], "vol": [-1]},
    "CIR": {"x0": [-0.01], "level": [-0.01]},
    "LocalVol": {
        "times": [[1.0, 0.25], [1.0, 1.0], 1.0],
        "levels": [[95, 70, 130], [70, 95, math.nan]],
        "vols": [0.2, [0.2] * 3, [[0.2] * 2] * 3, [[0.2] * 3, [0.2]], [[-0.2] * 3] * 2, []],
    },
    "BlackScholes": {
        "vol": [sde.Curve([1, 2], [0.4, 0.1]), sde.Curve([1], [-0.2]), sde.Curve([0], [0.2])],
        "spot": [sde.Curve([1], [100])],
        "cash_dividends": [3, [0.5, 3], [(0.5, -1)], [(0.5, 1, 2)], [(1, 1), (0.5, 1)], [(0, 1)]],
    },
    "MultiBlackScholes": {
        "spot": [100, [], [100, 90, -1]],
        "vol": [[0.2, 0.3], sde.Curve([1], [0.2])],
        "dividend": [[0.01]],
        "correlation": [
            -0.6,
            1.1,
            [0.5, 0.5, 0.5],
            [[1, 0.5], [0.5, 1]],
            [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]],
            [[1, 0.1, 0], [0.2, 1, 0], [0, 0, 1]],
            [[0.9, 0, 0], [0, 1, 0], [0, 0, 1]],
        ],
    },
    "Curve": {"times": [[2, 1], [1, 1], [-1, 1]], "values": [[0.1], [0.1, math.nan], 0.1]},
    "Model": {"underlying": [2, -1, 0.5], "jumps": [min]},
    "Jumps": {"rate": [0.5], "size": [None]},
}


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [(m, name, v) for m, names in BAD.items() for name, values in names.items() for v in values],
)
def test_a_bad_argument_is_named(model, name, value):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        getattr(sde, model)(**MARKETS[model] | {name: value})


@pytest.mark.parametrize("model", CALLS)
@pytest.mark.parametrize("value", [math.nan, None, "0.2"])
def test_no_argument_takes_what_is_not_a_number(model, value):
    for name in MARKETS[model]:
        with pytest.raises(ValueError, match=rf"^{name}\b"):
            getattr(sde, model)(**MARKETS[model] | {name: value})


@pytest.mark.parametrize(("model", "scheme"), [("Heston", "milstein"), ("Merton", "exact")])
def test_a_scheme_of_another_model_is_refused(model, scheme):
    with pytest.raises(ValueError, match=f"scheme.*{scheme}"):
        estimate(CALLS[model], [], scheme=scheme)


def test_a_greek_that_the_model_lacks_is_refused():
    with pytest.raises(ValueError, match="dividend_rho"):
        estimate(CALLS["CIR"], ["dividend_rho"])
