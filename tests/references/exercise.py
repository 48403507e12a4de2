"""Bermudans under Black-Scholes and Merton, with or without curves, by Fourier convolution.

After Lord, Fang, Bervoets and Oosterlee (2008), "A fast and accurate FFT-based method for pricing
early-exercise options under Lévy processes". It is exact in time, so it has none of the ripples
that finite differences leave in a gamma.
"""

import numpy as np

import sde

#: The grid's points, and how many standard deviations it reaches to each side.
_POINTS, _REACH = 2**14, 9
#: The bump of a rate, and of a volatility or a time as a share of its size.
_RATE_BUMP, _BUMP = 2e-5, 1e-3


def _integral(value, times, power=1, shift=0.0):
    """Of a rate or a variance, from 0 to each time. The times lie within any curve's pillars."""
    if not isinstance(value, sde.Curve):
        return (value + shift) ** power * times
    values = np.add(value.values, shift)
    if power == 1:
        return np.interp(times, value.times, values) * times
    return np.interp(times, [0, *value.times], [0, *(values**2 * value.times)])


def bermudan(model, option):
    """The price, gamma and first-order Greeks. For a curve, they are those of a parallel shift."""
    count, expiry = option.exercises, option.expiry
    dates = np.linspace(0, expiry, count + 1)[1:] if isinstance(count, int) else np.array(count)
    jumps, mean, size = (getattr(model, f"jump_{n}", 0.0) for n in ("rate", "mean", "vol"))
    variance = _integral(model.vol, expiry, 2) + jumps * expiry * (mean**2 + size**2)
    drift = abs(_integral(model.rate, expiry) - _integral(model.dividend, expiry)) + variance / 2
    step = 2 * (_REACH * variance**0.5 + drift + 4 * size) / _POINTS
    spots = model.spot * np.exp(step * (np.arange(_POINTS) - _POINTS // 2))
    # A call is counted in shares, in which it is bounded.
    call = option.option_type == "call"
    units = spots if call else 1.0
    payment = np.maximum((spots - option.strike) * (1 if call else -1), 0) / units
    z = 2j * np.pi * np.fft.rfftfreq(_POINTS, step) + call
    leaps = np.expm1(mean * z + (size * z) ** 2 / 2) - z * np.expm1(mean + size**2 / 2)

    def values(vol=0.0, rate=0.0, dividend=0.0, now=0.0):
        times = np.r_[now, dates]
        spans = zip(
            np.diff(times),
            np.diff(_integral(model.vol, times, 2, vol)),
            np.diff(_integral(model.rate, times, 1, rate)),
            np.diff(_integral(model.dividend, times, 1, dividend)),
            strict=True,
        )
        value = 0.0
        for dt, v, r, q in reversed(list(spans)):
            growth = np.exp((r - q) * z + v * z * (z - 1) / 2 - r + jumps * dt * leaps)
            value = np.fft.irfft(np.fft.rfft(np.maximum(value, payment)) * growth)
        return (value * units)[_POINTS // 2 - 1 : _POINTS // 2 + 2]

    def slope(name, bump):
        return (values(**{name: bump})[1] - values(**{name: -bump})[1]) / (2 * bump)

    below, price, above = values()
    first, second = (above - below) / (2 * step), (above - 2 * price + below) / step**2
    return {
        "price": price,
        "delta": first / model.spot,
        "vega": slope("vol", _BUMP * (variance / expiry) ** 0.5),
        "rho": slope("rate", _RATE_BUMP),
        "theta": slope("now", _BUMP * dates[0]),
        "dividend_rho": slope("dividend", _RATE_BUMP),
        "gamma": (second - first) / model.spot**2,
    }
