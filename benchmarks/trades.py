"""The markets and products that the accuracy benchmarks share."""

import greeks
import sde

BLACK_SCHOLES = sde.BlackScholes(spot=100, vol=0.2, rate=0.05, dividend=0.02)
#: A real calibration, which breaks the Feller condition (NAG Library manual, S30NDF example).
HESTON = sde.Heston(
    spot=100,
    rate=0.025,
    dividend=0.01,
    v0=0.0175,
    kappa=1.5768,
    long_variance=0.0398,
    vol_of_vol=0.5751,
    correlation=-0.5711,
)
MERTON = sde.Merton(spot=100, vol=0.2, rate=0.05, jump_rate=1, jump_mean=-0.1, jump_vol=0.15)

CALL = greeks.European("call", 105, 1.0)
DIGITAL = greeks.Digital("call", 105, 1.0)
BARRIER = greeks.Barrier("call", 100, 1.0, 90, "down_out")

UNBIASED = ("pathwise", "likelihood_ratio", "weak_derivative", "malliavin", "mixed")
