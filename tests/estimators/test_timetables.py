"""Coefficients that switch at a fixed time, which must stay put when today or the expiry moves."""

import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from tests.assertions import assert_agrees

CALL = greeks.European("call", 100, 1.0)
MODEL = sde.Model(
    x0=100,
    params={"early": 0.1, "late": 0.3, "switch": 0.5},
    drift=lambda t, x, p: 0,
    diffusion=lambda t, x, p: x * np.where(t < p.switch, p.early, p.late),
)
DEVIATION = np.sqrt((0.1**2 + 0.3**2) / 2)
PER_VARIANCE = 100 * norm.pdf(DEVIATION / 2) / (2 * DEVIATION)


@pytest.mark.parametrize("method", ["pathwise", "weak_derivative", "finite_difference"])
def test_theta_uses_todays_volatility_and_d_expiry_the_last(method):
    options = {"method": method, "steps": 8, "scheme": "log_euler"}
    result = greeks.estimate(MODEL, CALL, ["theta", "d_expiry"], **options)
    assert_agrees(result["theta"], -PER_VARIANCE * 0.1**2, max_stderr=0.03)
    assert_agrees(result["d_expiry"], PER_VARIANCE * 0.3**2, max_stderr=0.1)


def test_the_time_of_the_switch_is_refused():
    with pytest.raises(ValueError, match="d_switch cannot be estimated"):
        greeks.estimate(MODEL, CALL, ["d_switch"])
