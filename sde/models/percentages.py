"""Arguments that people quote in percent, and the sizes that show that one was typed so."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sde.checks import Numbers
from sde.models.curve import Curve

#: A real extreme, as before an announcement or in a squeeze, is over within this many years.
_BRIEF = 0.25


class Percentage(NamedTuple):
    #: From this size, a number is more likely a percentage without its sign.
    doubtful_from: float
    #: From this size, it surely is.
    sure_from: float
    #: Whether a market can stay between the two for long.
    lasts: bool = False

    def slip(self, given: Numbers | Curve, horizon: float) -> float | None:
        """The largest entry of an argument that was surely meant as a percentage, if any."""
        if isinstance(given, Curve):
            entries = list(zip(given.values, (*given.times[:-1], math.inf), strict=True))
        elif isinstance(given, float):
            entries = [(given, math.inf)]
        else:
            # The wings of a surface may be as high as they like.
            values = np.ravel(np.median(given) if np.ndim(given) == 2 else given)
            entries = [(value, math.inf) for value in values.tolist()]
        slips = (v for v, until in entries if abs(v) >= self._limit(min(until, horizon)))
        return max(slips, key=abs, default=None)

    def _limit(self, duration: float) -> float:
        return self.sure_from if self.lasts or duration < _BRIEF else self.doubtful_from


def slip_messages(slips: Mapping[str, float]) -> list[str]:
    return [
        f"{name}: {value:g} means {100 * value:g}%. If {value:g}% is meant, write {value / 100:g}."
        for name, value in slips.items()
    ]


#: Overnight rates and costs of borrowing have passed 100%, and one-day volatilities 500%.
YIELD, VOL, VARIANCE = Percentage(1, 2), Percentage(3, 10), Percentage(3, 16)
#: A steep short smile can be fitted with a volatility of variance of several hundred percent.
VOL_OF_VOL = Percentage(3, 10, lasts=True)
#: In logarithms. A crash that leaves a tenth of the spot is -2.3.
JUMP_MEAN, JUMP_VOL = Percentage(1, 3, lasts=True), Percentage(3, 3)
