"""European prices from a characteristic function, by the integral of Lewis (2001), "A simple option
formula for general jump-diffusion and other exponential Lévy processes".

With X = log(S / forward) and k = log(strike / forward), the mean of min(S, strike) / forward is

    exp(k / 2) / π ∫ Re[exp(-iuk) E exp((1/2 + iu) X)] / (u² + 1/4) du,   over u > 0.

The rule is of Filon's kind. On panels that double in length, all but exp(-iuk) is replaced by its
polynomial, and the product is integrated exactly. So the same nodes serve an hour and thirty
years, at any strike and for any arguments, and a price is a fixed weighted sum over them.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from sde.checks import FloatArray

ComplexArray = NDArray[np.complex128]

#: The first panel ends as far from 0 as the poles are. By the end of the last, nothing is left of
#: the characteristic function of an hour at a volatility of 1%.
_EDGES = np.array([0.0, *2.0 ** np.arange(-1, 18)])
#: Nodes a panel. They leave about 1e-13 of the forward.
_ORDER = 24

_CENTRES, _HALVES = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES) / 2
_POINTS, _MASSES = legendre.leggauss(_ORDER)
#: The values of u at which the characteristic function is needed.
NODES: FloatArray = (_CENTRES[:, None] + _HALVES[:, None] * _POINTS).ravel()

_DEGREES = np.arange(_ORDER)
#: Turns values at a panel's nodes into the coefficients of Legendre's polynomials.
_COEFFICIENTS = (_DEGREES[:, None] + 0.5) * legendre.legvander(_POINTS, _ORDER - 1).T * _MASSES
#: A Gauss rule that is exact for such a polynomial times a wave of frequency up to its degree.
_FINE_POINTS, _FINE_MASSES = legendre.leggauss(2 * _ORDER)
_FINE = (legendre.legvander(_FINE_POINTS, _ORDER - 1) @ _COEFFICIENTS).T * _FINE_MASSES


class Strikes:
    """The weights of some strikes, given as log(strike / forward), on `NODES`."""

    def __init__(self, log_strikes: FloatArray) -> None:
        k = log_strikes[:, None]
        scales = np.exp(k / 2 - 1j * k * _CENTRES) * _HALVES / np.pi
        weights = (scales[..., None] * _wave_weights(k * _HALVES)).reshape(len(k), len(NODES))
        # As pairs of real numbers, whose plain products add up to the real part.
        self._weights = np.conj(weights / (NODES**2 + 0.25)).view(float)

    def integrals(self, values: ComplexArray) -> FloatArray:
        """Lewis's integral for each strike, of each row of values of E exp((1/2 + iu) X)."""
        return _products(self._weights, values.view(float))


def _wave_weights(frequencies: FloatArray) -> ComplexArray:
    """For each x, the weights on a panel's nodes that give ∫ f(t) exp(-ixt) dt from -1 to 1."""
    weights = np.empty((*frequencies.shape, _ORDER), dtype=complex)
    slow = np.abs(frequencies) < _ORDER
    phases = frequencies[slow][:, None] * _FINE_POINTS
    weights[slow] = _products(np.cos(phases), _FINE) - 1j * _products(np.sin(phases), _FINE)
    # Legendre's polynomials give spherical Bessel functions, whose recurrence is stable here.
    x = frequencies[~slow]
    bessel = [np.sin(x) / x, (np.sin(x) / x - np.cos(x)) / x]
    for n in range(1, _ORDER - 1):
        bessel.append((2 * n + 1) / x * bessel[n] - bessel[n - 1])
    moments, turns = np.stack(bessel, axis=1), 2 * (-1j) ** _DEGREES * _COEFFICIENTS.T
    weights[~slow] = _products(moments, turns.real) + 1j * _products(moments, turns.imag)
    return weights


def _products(left: FloatArray, right: FloatArray) -> FloatArray:
    """Of each row with each row. Not by BLAS, whose threads cost more than sums of this size."""
    return np.einsum("in,jn->ij", left, np.ascontiguousarray(right))
