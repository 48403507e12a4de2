"""A trade as plain data, from which the engine and a reference each build their own objects."""

from dataclasses import dataclass, replace

import greeks
import sde

MARKET = {"spot": 100.0, "vol": 0.2, "rate": 0.05, "dividend": 0.02}
TERMS = {"option_type": "call", "strike": 100.0, "expiry": 1.0}


@dataclass(frozen=True)
class Case:
    model: str
    market: dict
    product: str
    terms: dict

    @property
    def arguments(self):
        return self.market | self.terms

    def but(self, **changes):
        """The same case with other arguments of the model or the product."""
        market = {name: changes.pop(name, value) for name, value in self.market.items()}
        return replace(self, market=market, terms=self.terms | changes)

    def build(self):
        model = getattr(sde, self.model)(**self.market)
        return model, getattr(greeks, self.product)(**self.terms)

    def estimate(self, names, **options):
        """Estimate on independent paths, which is what the bounds on standard errors assume."""
        return greeks.estimate(*self.build(), names, **{"sampling": "pseudo"} | options)


EUROPEAN = Case("BlackScholes", MARKET, "European", TERMS)
CASH_DIGITAL = Case("BlackScholes", MARKET, "Digital", TERMS | {"pays": "cash", "cash": 10.0})
ASSET_DIGITAL = Case("BlackScholes", MARKET, "Digital", TERMS | {"pays": "asset"})
ARITHMETIC_ASIAN = Case("BlackScholes", MARKET, "Asian", TERMS | {"fixings": 4})
GEOMETRIC_ASIAN = ARITHMETIC_ASIAN.but(average="geometric")
