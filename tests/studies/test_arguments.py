"""How studies find a parameter, and what they refuse."""

from dataclasses import replace

import matplotlib.pyplot as plt
import pytest

import greeks
import sde
from greeks import studies
from greeks.studies.variation import varied
from tests.processes import run_python

MODEL = sde.BlackScholes(spot=100, vol=0.2, rate=sde.Curve([1, 2], [0.01, 0.02]))
CALL = greeks.European("call", strike=100, expiry=1.0)
PAIR = sde.MultiBlackScholes(spot=[100, 50], vol=[0.2, 0.3], correlation=[[1, 0.4], [0.4, 1]])
PAYING = replace(MODEL, cash_dividends=[(0.5, 2.0)])
SHIFTED = greeks.Payoff(lambda path, p: path[-1] + p.vol, times=[1.0], params={"vol": 1.0})


@pytest.mark.parametrize(
    ("model", "parameter", "changes"),
    [
        (MODEL, "model.vol", {"vol": 0.5}),
        (MODEL, "rate[1]", {"rate": sde.Curve([1, 2], [0.01, 0.5])}),
        (PAIR, "correlation[0,1]", {"correlation": [[1, 0.5], [0.5, 1]]}),
        (PAYING, "cash_dividends[0]", {"cash_dividends": [(0.5, 0.5)]}),
    ],
)
def test_only_the_named_entry_changes(model, parameter, changes):
    assert varied(model, SHIFTED, parameter, 0.5) == (replace(model, **changes), SHIFTED)


def test_a_term_that_was_left_out_can_be_swept():
    lookback = greeks.Lookback("call", strike=100, expiry=1.0)
    assert varied(MODEL, lookback, "extreme", 110.0)[1].extreme == 110


@pytest.mark.parametrize(
    ("study", "keywords", "message"),
    [
        (studies.compare_methods, {"methods": ["pathwize"]}, 'Did you mean "pathwise"'),
        (studies.compare_methods, {"method": "pathwise"}, "method is set by this study"),
        (studies.compare_methods, {"greek": ["delta"]}, "greek must be one name"),
        (studies.compare_methods, {"greek": "dleta"}, "dleta"),
        (studies.compare_methods, {"path": 1000}, 'Did you mean "paths"'),
        (studies.compare_methods, {"ax": "left"}, "ax must be"),
        (studies.path_convergence, {"paths": 1000}, "paths must be a list"),
        (studies.step_bias, {"steps": [0, 4]}, "steps must be at least 1"),
        (studies.sweep, {"parameter": "strik", "values": [1]}, 'Did you mean "strike"'),
        (studies.sweep, {"parameter": "vol", "values": []}, "values must be a list"),
        (studies.sweep, {"parameter": "vol", "values": [-0.1]}, "vol must be at least 0"),
        (studies.sweep, {"parameter": "rate", "values": [0.1]}, "several entries"),
        (studies.sweep, {"parameter": "rate[2]", "values": [0.1]}, "has no entry"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(study, keywords, message):
    with pytest.raises(ValueError, match=message):
        study(MODEL, CALL, **keywords)
    assert not plt.get_fignums()


def test_a_name_that_both_have_is_not_guessed():
    with pytest.raises(ValueError, match='"model.vol" or "product.vol"'):
        studies.sweep(MODEL, SHIFTED, parameter="vol", values=[0.1])


def test_an_argument_that_only_the_engine_sees_is_refused():
    heston = sde.Heston(spot=1, v0=0.04, kappa=1, long_variance=0.04, vol_of_vol=0.3, correlation=0)
    with pytest.raises(ValueError, match='parameter must be one of .*"v0"'):
        studies.sweep(heston, CALL, parameter="vol", values=[0.1])


def test_tangents_need_two_axes(ax):
    with pytest.raises(ValueError, match="ax must be a pair"):
        studies.tangent_paths(MODEL, 1.0, ax=ax)


def test_a_plain_import_reaches_the_studies():
    assert "sweep" in run_python("import greeks, json; print(json.dumps(greeks.studies.__all__))")
